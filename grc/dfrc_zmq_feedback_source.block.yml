id: dfrc_zmq_feedback_source
label: ZMQ Feedback Source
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

outputs:
- domain: message
  id: packet

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.zmq_feedback_source(${waveform}, bind=${bind}, port=${port}, keys=${keys},
    insecure=${insecure})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'bind', ${bind})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'keys', ${keys})
  - dfrc.warn_fixed(self.${id}, 'insecure', ${insecure})

documentation: |-
  Listens for feedback packets; connect it to the base station's feedback. Unsound packets are
  counted and dropped, and a flood is thinned to the newest 500 a second for each user.

  Keys Folder: made by `dfrc keys`. An address off loopback needs it, or Insecure.

file_format: 1
