id: dfrc_feedback_encoder
label: Feedback Encoder
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: bits
  label: Bits
  dtype: int
  default: 8
- id: group
  label: Subcarrier Group
  dtype: int
  default: 1

inputs:
- domain: message
  id: report

outputs:
- domain: message
  id: packet

asserts:
- ${ 2 <= bits <= 16 or bits == 32 }
- ${ group >= 1 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.feedback_encoder(${waveform}, bits=${bits}, group=${group})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'bits', ${bits})
  - dfrc.warn_fixed(self.${id}, 'group', ${group})

documentation: |-
  Packs each of a receiver's reports into a numbered feedback packet (a PDU).

  Bits: per real component of the channel, 2 to 16; 32 sends floats.
  Subcarrier Group: one subcarrier in this many is sent, and the decoder interpolates.

file_format: 1
