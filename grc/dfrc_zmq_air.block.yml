id: dfrc_zmq_air
label: ZMQ Air
category: '[DFRC]/Radios'
flags: [python, throttle]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: port
  label: First Port
  dtype: int
  default: 5800
- id: bind
  label: Bind Address
  dtype: string
  default: 127.0.0.1
- id: bs
  label: Base Station Host
  dtype: string
  default: 127.0.0.1
- id: ue
  label: User Host
  dtype: string
  default: 127.0.0.1
- id: timeout_s
  label: User Timeout (s)
  dtype: real
  default: 0.5

inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_users * waveform.n_rx }
- label: echo
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_tx }
- label: up
  dtype: complex
  multiplicity: ${ waveform.n_users }
  hide: ${ not waveform.uplink_symbols }

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.zmq_air(${waveform}, port=${port}, bind=${bind}, bs=${bs}, ue=${ue},
    timeout_s=${timeout_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'bind', ${bind})
  - dfrc.warn_fixed(self.${id}, 'bs', ${bs})
  - dfrc.warn_fixed(self.${id}, 'ue', ${ue})
  - dfrc.warn_fixed(self.${id}, 'timeout_s', ${timeout_s})

documentation: |-
  Puts a Simulated Scene between the processes: connect tx to the scene, and all the scene's
  outputs back. A slow user holds the base station back; a silent one is left behind until it
  returns.

  Samples are not authenticated: leave Bind Address on loopback unless you trust the network.
  First Port is the same in every process.

file_format: 1
