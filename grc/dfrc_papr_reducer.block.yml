id: dfrc_papr_reducer
label: PAPR Reducer
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: papr_db
  label: PAPR (dB)
  dtype: real
  default: 6

inputs:
- dtype: complex
  vlen: ${ waveform.fft_len }
  multiplicity: ${ waveform.n_tx }

outputs:
- dtype: complex
  vlen: ${ waveform.fft_len }
  multiplicity: ${ waveform.n_tx }

asserts:
- ${ 3 <= papr_db <= 30 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.papr_reducer(${waveform}, ${papr_db})
  callbacks:
  - set_papr_db(${papr_db})
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})

documentation: |-
  Clips and filters each antenna's OFDM symbols until their peaks are PAPR above its mean power.
  It goes between the precoder and the modulator. Only used subcarriers change.

  A lower PAPR costs EVM, which limits the modulation that the link can use.

file_format: 1
