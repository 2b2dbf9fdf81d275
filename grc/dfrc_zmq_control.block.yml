id: dfrc_zmq_control
label: ZMQ Control
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: bind
  label: Bind Address
  dtype: string
  default: 127.0.0.1
- id: port
  label: First Port
  dtype: int
  default: 5800
- id: keys
  label: Keys Folder
  dtype: string
  default: ''
- id: insecure
  label: Insecure
  dtype: bool
  default: 'False'

inputs:
- domain: message
  id: monitor
  optional: true
- domain: message
  id: design
  optional: true

outputs:
- domain: message
  id: control

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.zmq_control(${waveform}, bind=${bind}, port=${port}, keys=${keys},
    insecure=${insecure})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'bind', ${bind})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'keys', ${keys})
  - dfrc.warn_fixed(self.${id}, 'insecure', ${insecure})

documentation: |-
  A REP socket on First Port + 1. A JSON request such as {"rho": 0.8} changes scheme, rho or
  theta_deg; the answer holds the last monitor report and design.

  Keys Folder: made by `dfrc keys`. An address off loopback needs it, or Insecure.

file_format: 1
