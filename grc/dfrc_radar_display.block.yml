id: dfrc_radar_display
label: DFRC Radar Display
category: '[DFRC]/Radar'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: history
  label: History (reports)
  dtype: int
  default: '400'
  hide: part
- id: refresh_s
  label: Refresh (s)
  dtype: real
  default: '0.1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: monitor
- domain: message
  id: maps
  optional: true
- domain: message
  id: design
  optional: true

asserts:
- ${ 2 <= history <= 100000 }
- ${ refresh_s >= 0.01 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    <% win = 'self._%s_win' % id %>\
    dfrc.radar_display(${waveform}, history=${history}, refresh_s=${refresh_s})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}

documentation: |-
  Shows the range-Doppler and range-angle maps with the tracks, the beam pattern with the targets marked, and the rate and the angle's Cramér-Rao bound over time.

  monitor, maps: from the base station or the radar monitor.
  design: from the base station or the designer. The first user's is shown.

  A slow screen skips pictures; it never holds up the samples.

file_format: 1
