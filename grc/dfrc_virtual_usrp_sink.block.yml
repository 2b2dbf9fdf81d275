id: dfrc_virtual_usrp_sink
label: Virtual USRP Sink
category: '[DFRC]/Radios'
flags: [python, throttle]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: length_tag
  label: TSB Tag Name
  dtype: string
  default: burst_len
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
- id: user
  label: User
  dtype: raw
  default: None
  hide: ${ 'part' if waveform.uplink_symbols else 'all' }

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_tx if user is None else waveform.n_rx }

outputs:
- domain: message
  id: async_msgs
  optional: true

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.virtual_usrp_sink(${waveform}, length_tag=${length_tag},
    profile=${profile}, port=${port}, seed=${seed}, user=${user})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'length_tag', ${length_tag})
  - dfrc.warn_fixed(self.${id}, 'profile', ${profile})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'user', ${user})

documentation: |-
  Stands where a UHD USRP Sink does, under the same tag rules, and transmits into the scene of a
  ZMQ Air on this machine.

  Profile: which USRP this is, such as n310. If empty, the first that has the waveform's rate.
  Chain Seed: fixes the chains' gains and phases, which otherwise differ at each start.

  User: whose radio this is, for an uplink. None is the base station's.

file_format: 1
