id: dfrc_ofdm_modulator
label: MIMO-OFDM Modulator
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: peak_limit
  label: Peak Limit
  dtype: raw
  default: 1.0
- id: engine
  label: Engine
  dtype: string
  default: cpp
  options: [cpp, python]
  option_labels: [C++, Python]
  hide: part

inputs:
- label: in
  dtype: complex
  vlen: ${ waveform.fft_len }
  multiplicity: ${ waveform.n_tx }

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ waveform.n_tx }

asserts:
- ${ peak_limit is None or peak_limit > 0 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.ofdm_modulator(
        ${waveform},
        peak_limit=${peak_limit},
        engine=${engine})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'peak_limit', ${peak_limit})
  - dfrc.warn_fixed(self.${id}, 'engine', ${engine})

documentation: |-
  Inverse DFT and cyclic prefix for each antenna. Input vectors have DC in the middle.

  A sample is waveform.scale times the unnormalised inverse DFT.

  Peak Limit: the largest magnitude of a sample, or None.

file_format: 1
