id: dfrc_user
label: User
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: index
  label: User Index
  dtype: int
  default: 0
  hide: ${ 'none' if waveform.n_users > 1 else 'part' }
- id: feedback_interval
  label: Feedback Every (frames)
  dtype: int
  default: 8
- id: feedback_bits
  label: Feedback Bits
  dtype: int
  default: 8
  hide: part
- id: feedback_group
  label: Feedback Grouping
  dtype: int
  default: 1
  hide: part
- id: symbol_interval
  label: Symbols Every (frames)
  dtype: int
  default: 64
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
- id: threads
  label: Threads
  dtype: raw
  default: None
  hide: part

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ waveform.n_rx }

outputs:
- id: pdu
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
- id: report
  domain: message
  optional: true

asserts:
- ${ 0 <= index < waveform.n_users }
- ${ feedback_interval >= 1 }
- ${ 2 <= feedback_bits <= 16 or feedback_bits == 32 }
- ${ feedback_group >= 1 }
- ${ symbol_interval >= 0 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.user(
        ${waveform},
        index=${index},
        feedback_interval=${feedback_interval},
        feedback_bits=${feedback_bits},
        feedback_group=${feedback_group},
        symbol_interval=${symbol_interval},
        seed=${seed},
        threads=${threads})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'index', ${index})
  - dfrc.warn_fixed(self.${id}, 'feedback_interval', ${feedback_interval})
  - dfrc.warn_fixed(self.${id}, 'feedback_bits', ${feedback_bits})
  - dfrc.warn_fixed(self.${id}, 'feedback_group', ${feedback_group})
  - dfrc.warn_fixed(self.${id}, 'symbol_interval', ${symbol_interval})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'threads', ${threads})

documentation: |-
  Receives PDUs from the base station, and feeds back the channel and acknowledgements.

  Connect feedback to the base station's. symbols goes to a constellation sink. report is the feedback before it is packed, with the channel that the user measured.

  Feedback Bits: per real component of H; 32 sends floats.
  Feedback Grouping: one subcarrier in this many is reported.
  Threads: the most that decode at once; None for one for each core, up to four.

file_format: 1
