id: dfrc_feedback_link
label: Feedback Link
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: delay
  label: Delay (frames)
  dtype: int
  default: 0
- id: loss
  label: Loss
  dtype: real
  default: 0.0
- id: jitter
  label: Jitter (frames)
  dtype: int
  default: 0
- id: seed
  label: Seed
  dtype: int
  default: 0

inputs:
- domain: message
  id: in

outputs:
- domain: message
  id: out

asserts:
- ${ delay >= 0 }
- ${ 0 <= loss <= 1 }
- ${ jitter >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.feedback_link(delay=${delay}, loss=${loss}, jitter=${jitter}, seed=${seed})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'delay', ${delay})
  - dfrc.warn_fixed(self.${id}, 'loss', ${loss})
  - dfrc.warn_fixed(self.${id}, 'jitter', ${jitter})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})

documentation: |-
  A simulated uplink for one user's feedback packets. Each is lost with probability Loss, or is
  late by Delay plus 0 to Jitter frames, so packets can overtake each other. Outside lockstep it
  only loses packets.

file_format: 1
