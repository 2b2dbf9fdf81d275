id: dfrc_uplink_frontend
label: Uplink Frontend
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: lead_s
  label: Lead (s)
  dtype: real
  default: 0.02

inputs:
- label: tx
  dtype: complex
- id: async_msgs
  domain: message

outputs:
- label: usrp
  dtype: complex
  multiplicity: ${ waveform.n_rx }

asserts:
- ${ 0 <= lead_s <= 1 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.uplink_frontend(${waveform}, lead_s=${lead_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'lead_s', ${lead_s})

documentation: |-
  Stands between a User's tx and its USRP Sink, whose TSB tag name must be burst_len. It sends one
  endless timed burst, and begins another after a fault. All outputs but the first are zeros.

  Lead: how far the samples run ahead of those received. Give the User the same.

file_format: 1
