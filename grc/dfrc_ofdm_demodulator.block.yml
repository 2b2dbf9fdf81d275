id: dfrc_ofdm_demodulator
label: MIMO-OFDM Demodulator
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: n_antennas
  label: Antennas
  dtype: int
  default: waveform.n_rx
- id: engine
  label: Engine
  dtype: string
  default: cpp
  options: [cpp, python]
  option_labels: [C++, Python]
  hide: part

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ n_antennas }

outputs:
- label: out
  dtype: complex
  vlen: ${ waveform.fft_len }
  multiplicity: ${ n_antennas }

asserts:
- ${ n_antennas >= 1 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.ofdm_demodulator(
        ${waveform},
        n_antennas=${n_antennas},
        engine=${engine})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'n_antennas', ${n_antennas})
  - dfrc.warn_fixed(self.${id}, 'engine', ${engine})

documentation: |-
  Undoes the modulator, on streams whose first sample starts a cyclic prefix, such as the echo.

  It does not synchronise. For the user's samples, take the Receiver.

file_format: 1
