id: dfrc_radar_monitor
label: DFRC Radar Monitor
category: '[DFRC]/Radar'

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: cpi_frames
  label: Interval (frames, 0 = auto)
  dtype: int
  default: '0'
- id: false_alarm_rate
  label: False alarms per report
  dtype: real
  default: 1e-3
- id: remove_clutter
  label: Remove static clutter
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: leakage_terms
  label: Leakage terms
  dtype: int
  default: '1'
  hide: part
- id: window
  label: Window
  dtype: enum
  default: hamming
  options: [hamming, hann, blackman]
  option_labels: [Hamming, Hann, Blackman]
  hide: part
- id: max_targets
  label: Most targets
  dtype: int
  default: '12'
  hide: part
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: drop_when_busy
  label: When busy
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hold the streams up, Skip an interval]
  hide: part
- id: log
  label: Log (.csv, .jsonl)
  dtype: file_save
  default: ''
  hide: ${ 'none' if log else 'part' }

inputs:
- label: sent
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_tx }
- label: echo
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }

outputs:
- domain: message
  id: monitor
  optional: true
- domain: message
  id: tracks
  optional: true
- domain: message
  id: maps
  optional: true

asserts:
- ${ cpi_frames >= 0 }
- ${ 1e-12 <= false_alarm_rate <= 1 }
- ${ 1 <= leakage_terms <= 8 }
- ${ 1 <= max_targets <= 32 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.radar_monitor(
        ${waveform},
        cpi_frames=${cpi_frames} or None,
        false_alarm_rate=${false_alarm_rate},
        remove_clutter=${remove_clutter},
        leakage_terms=${leakage_terms},
        window="${window}",
        max_targets=${max_targets},
        lockstep=${lockstep},
        drop_when_busy=${drop_when_busy},
        log=${log} or None)
  callbacks:
  - set_remove_clutter(${remove_clutter})

documentation: |-
  Detects, measures and tracks targets from the samples that were sent and their echo, and sets each estimate beside its Cramér-Rao bound. The base station contains one.

  sent, echo: one stream for each antenna. Sample 0 starts a frame, and sample i of the echo is simultaneous with sample i of what was sent. Zeros in the echo mean lost samples.

  Once an interval:
  monitor: detections, tracks, bounds, and the covariance of the payload sent.
  tracks: the angles to aim at, for the designer.
  maps: range-Doppler and range-angle maps, for the radar display.

  Transmit leakage is always removed. Removing static clutter removes still targets too.

file_format: 1
