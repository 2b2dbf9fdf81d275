id: dfrc_usrp_overflow_counter
label: USRP Overflow Counter
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ 1 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.usrp_overflow_counter(${waveform})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})

documentation: |-
  Takes one stream of a user's USRP Source and counts the gaps in its timestamps; stats() gives
  the counts.

file_format: 1
