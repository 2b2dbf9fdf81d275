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
- id: lead_s
  label: Uplink Lead (s)
  dtype: real
  default: 0
  hide: ${ 'part' if waveform.uplink_symbols else 'all' }
- id: queue_bytes
  label: Uplink Queue (bytes)
  dtype: raw
  default: None
  hide: ${ 'part' if waveform.uplink_symbols else 'all' }

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ waveform.n_rx }
- id: pdu_up
  domain: message
  optional: true
  hide: ${ not waveform.uplink_symbols }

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
- label: tx
  dtype: complex
  hide: ${ not waveform.uplink_symbols }
- id: credit
  domain: message
  optional: true
  hide: ${ not waveform.uplink_symbols }
- id: channels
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
        threads=${threads},
        lead_s=${lead_s},
        queue_bytes=${queue_bytes})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'index', ${index})
  - dfrc.warn_fixed(self.${id}, 'feedback_interval', ${feedback_interval})
  - dfrc.warn_fixed(self.${id}, 'feedback_bits', ${feedback_bits})
  - dfrc.warn_fixed(self.${id}, 'feedback_group', ${feedback_group})
  - dfrc.warn_fixed(self.${id}, 'symbol_interval', ${symbol_interval})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'threads', ${threads})
  - dfrc.warn_fixed(self.${id}, 'lead_s', ${lead_s})
  - dfrc.warn_fixed(self.${id}, 'queue_bytes', ${queue_bytes})

documentation: |-
  Receives PDUs from the base station, and feeds back the channel and acknowledgements.

  Connect feedback to the base station's. symbols goes to a constellation sink. report is the feedback before it is packed, with the channel that the user measured.

  Feedback Bits: per real component of H; 32 sends floats.
  Feedback Grouping: one subcarrier in this many is reported.
  Threads: the most that decode at once; None for one for each core, up to four.

  With an uplink slot, the reports and the PDUs of pdu_up leave on tx. Uplink Lead: 0, or that of the Uplink Frontend.

file_format: 1
