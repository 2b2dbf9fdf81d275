id: dfrc_usrp_frontend
label: USRP Front End
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: reflector
  label: Reflector (m, deg)
  dtype: raw
  default: None
- id: cable_ns
  label: Cabled Loop (ns)
  dtype: raw
  default: None
  hide: part
- id: calibration
  label: Calibration File
  dtype: string
  default: ''
- id: lead_s
  label: Lead (s)
  dtype: real
  default: 0.02
- id: stall_s
  label: Stall Limit (s)
  dtype: raw
  default: 5
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_tx }
- label: source
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }
- domain: message
  id: async_msgs
  optional: true

outputs:
- label: sink
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_tx }
- label: echo
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }
- domain: message
  id: command
  optional: true

asserts:
- ${ 0 <= lead_s <= 10 }

templates:
  imports: from gnuradio import dfrc
  make: >-
    dfrc.usrp_frontend(${waveform}, reflector=${reflector}, cable_ns=${cable_ns},
    calibration=${calibration}, lead_s=${lead_s}, stall_s=${stall_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'reflector', ${reflector})
  - dfrc.warn_fixed(self.${id}, 'cable_ns', ${cable_ns})
  - dfrc.warn_fixed(self.${id}, 'calibration', ${calibration})
  - dfrc.warn_fixed(self.${id}, 'lead_s', ${lead_s})
  - dfrc.warn_fixed(self.${id}, 'stall_s', ${stall_s})

documentation: |-
  Makes a USRP look like an ideal array. It stands between the base station (tx, echo) and the UHD
  blocks (sink, source), sends the frames as one timed stream, aligns the echo by its timestamps,
  and applies the calibration. Give the USRP Sink the TSB tag name burst_len, and connect command
  to the USRP Source, so that a jump in the device's time is followed.

  Reflector: (range, angle) of a fixed reflector to calibrate against at start.
  Cabled Loop: the delay of a loop from all transmitters to all receivers, to calibrate through.
  Calibration File: one of `dfrc calibrate`, renewed from the leakage at start. With none of the
  three, the beam points nowhere.
  Lead: how far the frames run ahead of the echo.
  Stall Limit: if the streams stand still for this long, the cause is logged. None waits for ever.

file_format: 1
