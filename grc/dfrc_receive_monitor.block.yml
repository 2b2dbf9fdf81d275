id: dfrc_receive_monitor
label: Receive Monitor
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: stall_s
  label: Stall Limit (s)
  dtype: raw
  default: 5

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_rx }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.receive_monitor(${waveform}, stall_s=${stall_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'stall_s', ${stall_s})

documentation: |-
  Takes the streams of a user's USRP Source or Soapy Source. stats() gives each antenna's level and
  clipping, and the overflows. After control_gain(source), called from a snippet, it sets the gain.

  Stall Limit: if no samples come for this long, that is logged. None waits for ever.

file_format: 1
