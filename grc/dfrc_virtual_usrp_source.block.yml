id: dfrc_virtual_usrp_source
label: Virtual USRP Source
category: '[DFRC]/Radios'
flags: [python, throttle]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: user
  label: User Index
  dtype: raw
  default: None
- id: profile
  label: Profile
  dtype: string
  default: ''
- id: port
  label: First Port
  dtype: int
  default: 5800
- id: seed
  label: Chain Seed
  dtype: raw
  default: None

inputs:
- domain: message
  id: command
  optional: true

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx if user is None else waveform.n_rx }

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.virtual_usrp_source(${waveform}, user=${user},
    profile=${profile}, port=${port}, seed=${seed})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'user', ${user})
  - dfrc.warn_fixed(self.${id}, 'profile', ${profile})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})

documentation: |-
  Stands where a UHD USRP Source does, and receives from the scene of a ZMQ Air on this machine.

  User Index: None for the base station's echo, beside a Virtual USRP Sink.
  Profile: which USRP this is, such as n310. If empty, the first that has the waveform's rate.
  Chain Seed: fixes the chains and the loop delay, which otherwise differ at each start.

file_format: 1
