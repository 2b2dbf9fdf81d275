id: dfrc_bistatic_radar
label: Bistatic Radar
category: '[DFRC]/Radar'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: user_at
  label: User At (m, deg)
  dtype: raw
  default: None
- id: max_targets
  label: Most targets
  dtype: int
  default: '12'
  hide: part

inputs:
- id: channels
  domain: message

outputs:
- id: monitor
  domain: message
  optional: true
- id: doppler
  domain: message
  optional: true

asserts:
- ${ 1 <= max_targets <= 32 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.bistatic_radar(${waveform}, user_at=${user_at}, max_targets=${max_targets})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'user_at', ${user_at})
  - dfrc.warn_fixed(self.${id}, 'max_targets', ${max_targets})

documentation: |-
  Senses at a user, which shares no clock with the base station. Connect the `channels` output of a User or a Receiver. The user must stand still.

  monitor: the moving objects, each with its Doppler, its extra path length, the angle at which it left the base station, and their error bars.
  doppler: a column of the spectrogram, for the radar display's user_doppler input.

  User At: the user's range and angle as the base station sees it, such as (40, -30). With it, each object also gets its range from the base station.

file_format: 1
