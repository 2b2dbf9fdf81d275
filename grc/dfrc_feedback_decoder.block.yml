id: dfrc_feedback_decoder
label: Feedback Decoder
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: session
  label: Session
  dtype: raw
  default: None
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'False'
- id: delay
  label: Delay (frames)
  dtype: int
  default: 2

inputs:
- domain: message
  id: packet
  optional: ${ waveform.uplink_symbols > 0 }
- domain: message
  id: air
  optional: true
  hide: ${ not waveform.uplink_symbols }

outputs:
- domain: message
  id: report

asserts:
- ${ delay >= 0 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.feedback_decoder(${waveform}, session=${session}, lockstep=${lockstep}, delay=${delay})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'session', ${session})
  - dfrc.warn_fixed(self.${id}, 'lockstep', ${lockstep})
  - dfrc.warn_fixed(self.${id}, 'delay', ${delay})

documentation: |-
  Turns feedback packets into reports. Malformed, oversized, foreign and replayed packets are
  counted and dropped.

  Session: accept only reports on this base station's frames; None accepts any.
  Lockstep: in simulation, merge the users in order of time and add Delay to it.

  air takes an Uplink Receiver's reports.

file_format: 1
