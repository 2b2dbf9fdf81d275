id: dfrc_uplink_receiver
label: Uplink Receiver
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'False'
- id: delay
  label: Delay (frames)
  dtype: int
  default: 2
  hide: part

inputs:
- label: echo
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }
- id: start
  domain: message

outputs:
- id: pdu
  domain: message
  optional: true
- id: report
  domain: message
  optional: true
- id: command
  domain: message

asserts:
- ${ delay >= 2 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.uplink_receiver(${waveform}, lockstep=${lockstep}, delay=${delay})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'lockstep', ${lockstep})
  - dfrc.warn_fixed(self.${id}, 'delay', ${delay})

documentation: |-
  Receives the users' bursts in the uplink slot, and says how they are to send. A Base Station has
  one inside.

  start comes from the Framer, and command goes to it. report goes to a Feedback Decoder's air.

  Lockstep: Yes on the simulated scene. Delay is then the frames from a slot's end to its effect.

file_format: 1
