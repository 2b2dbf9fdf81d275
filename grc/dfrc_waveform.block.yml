id: dfrc_waveform
label: Waveform
category: '[DFRC]/Support'
flags: [show_id, python]

parameters:
- id: preset
  label: Preset
  dtype: string
  default: default
  options: [default, b210, paper, wide]
- id: changes
  label: Changes
  dtype: raw
  default: dict()

value: ${ dfrc.Waveform.preset(preset, **changes) }

templates:
  imports: from gnuradio import dfrc
  var_make: self.${id} = ${id} = dfrc.Waveform.preset(${preset}, **${changes})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'preset', ${preset})
  - dfrc.warn_fixed(self.${id}, 'changes', ${changes})

documentation: |-
  The numerology and the arrays. Give it the id waveform, and every DFRC block finds it.

  default: 4 TX, 2 RX, 4 radar RX, FFT 64, 20 MS/s.
  b210: 2, 2, 2, FFT 64, 10 MS/s.
  paper: 20, 10, 20, FFT 16.
  wide: 16, 4, 16, FFT 1024, 100 MS/s.

  Changes: fields that differ from the preset, such as dict(n_tx=8, carrier_hz=2.4e9). Others are n_rx, n_radar_rx, sample_rate, fft_len, cp_len, n_subcarriers, payload_symbols, n_users, access ("tdma", "ofdma" or "sdma"), uplink_symbols (12 serves the default preset) and frame_version (2, or 1 for the first release's frame).

file_format: 1
