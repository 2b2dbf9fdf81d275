id: dfrc_zmq_base_radio
label: ZMQ Base Station Radio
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
- id: air
  label: Air Host
  dtype: string
  default: 127.0.0.1
- id: timeout_s
  label: Echo Timeout (s)
  dtype: real
  default: 1.0

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_tx }

outputs:
- label: echo
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }

asserts:
- ${ 1 <= port <= 65530 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.zmq_base_radio(${waveform}, port=${port}, bind=${bind}, air=${air},
    timeout_s=${timeout_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'bind', ${bind})
  - dfrc.warn_fixed(self.${id}, 'air', ${air})
  - dfrc.warn_fixed(self.${id}, 'timeout_s', ${timeout_s})

documentation: |-
  Sends the base station's frames to a ZMQ Air and returns their echo, aligned to the sample. An
  echo that is lost is zeros.

  Samples are not authenticated: leave Bind Address on loopback unless you trust the network.
  First Port is the same in every process.

file_format: 1
