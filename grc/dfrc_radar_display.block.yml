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
  optional: true
- domain: message
  id: maps
  optional: true
- domain: message
  id: design
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: user_doppler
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
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'history', ${history})
  - dfrc.warn_fixed(self.${id}, 'refresh_s', ${refresh_s})

documentation: |-
  Shows the tracks from above, in metres and with their error bars; the range-Doppler and range-angle maps; the Doppler spectrogram; the beam pattern with the targets marked; and, over time, the rate and the angle's expected error beside its Cramér-Rao bound. That plot's title says whether noise or the model limits the accuracy.

  monitor, maps: from the base station or the radar monitor.
  design: from the base station or the designer. The first user's is shown.
  symbols: from a user, for its first stream's constellation.
  user_doppler: from a Bistatic Radar, for the spectrogram at the user.
  For the goodput, call show_goodput(base_station) from a snippet.

  History: reports on show in the plots over time.
  Refresh: the time between pictures.

  A slow screen skips pictures; it never holds up the samples.

file_format: 1
