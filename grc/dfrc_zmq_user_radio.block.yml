id: dfrc_zmq_user_radio
label: ZMQ User Radio
category: '[DFRC]/Radios'
flags: [python, throttle]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: index
  label: User Index
  dtype: int
  default: 0
- id: port
  label: First Port
  dtype: int
  default: 5800
- id: bind
  label: Bind Address
  dtype: string
  default: 127.0.0.1
- id: air
  label: Air Host
  dtype: string
  default: 127.0.0.1

inputs:
- label: tx
  dtype: complex
  hide: ${ not waveform.uplink_symbols }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_rx }

asserts:
- ${ 1 <= port <= 65530 }
- ${ 0 <= index < waveform.n_users }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.zmq_user_radio(${waveform}, index=${index}, port=${port}, bind=${bind}, air=${air})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'index', ${index})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'bind', ${bind})
  - dfrc.warn_fixed(self.${id}, 'air', ${air})

documentation: |-
  Takes one user's samples from a ZMQ Air.

  Samples are not authenticated: leave Bind Address on loopback unless you trust the network.
  First Port is the same in every process.

file_format: 1
