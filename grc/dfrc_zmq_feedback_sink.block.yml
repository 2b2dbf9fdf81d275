id: dfrc_zmq_feedback_sink
label: ZMQ Feedback Sink
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: host
  label: Base Station Host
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
  id: packet

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.zmq_feedback_sink(host=${host}, port=${port}, keys=${keys}, insecure=${insecure})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'host', ${host})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'keys', ${keys})
  - dfrc.warn_fixed(self.${id}, 'insecure', ${insecure})

documentation: |-
  Sends a user's feedback packets to a ZMQ Feedback Source, and drops those it cannot take.

  Keys Folder: made by `dfrc keys`. An address off loopback needs it, or Insecure.

file_format: 1
