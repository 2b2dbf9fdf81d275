id: dfrc_precoder
label: Precoder
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: design
  label: Fixed Design
  dtype: file_open
  hide: part
- id: engine
  label: Engine
  dtype: string
  default: cpp
  options: [cpp, python]
  option_labels: [C++, Python]
  hide: part

inputs:
- label: stream
  dtype: complex
  vlen: ${ waveform.fft_len }
  multiplicity: ${ waveform.n_layers }
- id: design
  domain: message
  optional: true

outputs:
- label: tx
  dtype: complex
  vlen: ${ waveform.fft_len }
  multiplicity: ${ waveform.n_tx }

asserts:
- ${ engine in ('cpp', 'python') }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.precoder(
        ${waveform},
        design=${design},
        engine=${engine})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'design', ${design})
  - dfrc.warn_fixed(self.${id}, 'engine', ${engine})

documentation: |-
  Sends x[k] = F[k] s[k] on each subcarrier.

  F comes as the framer's tag or in a design message, and takes effect when the next frame starts.

  Fixed Design: a file from `dfrc design --save`, used for good.

file_format: 1
