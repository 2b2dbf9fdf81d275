id: dfrc_radar_monitor
label: DFRC Radar Monitor
category: '[DFRC]/Radar'

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: detector
  label: Detector
  dtype: string
  default: default
  hide: part
- id: tracker
  label: Tracker
  dtype: string
  default: default
  hide: part
- id: cpi_frames
  label: Interval (frames, 0 = auto)
  dtype: int
  default: '0'
- id: false_alarm_rate
  label: False alarms per report
  dtype: real
  default: 1e-3
- id: remove_clutter
  label: Leave out still objects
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
- id: array_tolerance_deg
  label: Array tolerance (°)
  dtype: real
  default: '2.0'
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
- ${ 0 <= array_tolerance_deg <= 180 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.radar_monitor(
        ${waveform},
        detector=${detector},
        tracker=${tracker},
        cpi_frames=${cpi_frames} or None,
        false_alarm_rate=${false_alarm_rate},
        remove_clutter=${remove_clutter},
        leakage_terms=${leakage_terms},
        window="${window}",
        max_targets=${max_targets},
        array_tolerance_deg=${array_tolerance_deg},
        lockstep=${lockstep},
        drop_when_busy=${drop_when_busy},
        log=${log} or None)
  callbacks:
  - set_remove_clutter(${remove_clutter})
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'cpi_frames', ${cpi_frames})
  - dfrc.warn_fixed(self.${id}, 'false_alarm_rate', ${false_alarm_rate})
  - dfrc.warn_fixed(self.${id}, 'leakage_terms', ${leakage_terms})
  - dfrc.warn_fixed(self.${id}, 'max_targets', ${max_targets})
  - set_array_tolerance_deg(${array_tolerance_deg})
  - dfrc.warn_fixed(self.${id}, 'detector', ${detector})
  - dfrc.warn_fixed(self.${id}, 'tracker', ${tracker})
  - dfrc.warn_fixed(self.${id}, 'lockstep', ${lockstep})
  - dfrc.warn_fixed(self.${id}, 'drop_when_busy', ${drop_when_busy})
  - dfrc.warn_fixed(self.${id}, 'log', ${log})

documentation: |-
  Detects, measures and tracks objects from the samples that were sent and their echo. Each track has an error bar, and the Cramér-Rao bound beside it. Leakage and clutter of any shape are removed. The base station contains one.

  sent, echo: one stream for each antenna, simultaneous. Zeros in the echo mean lost samples. After samples were dropped, the frames are found again.

  Once an interval:
  monitor: detections, tracks, images, bounds, and the covariance of the payload sent.
  tracks: the angles to aim at, for the designer: those of what moves, or else of what stands still.
  maps: range-Doppler and range-angle maps, for the radar display.

  Detector: default, textbook, or your own function of a cube, as file.py:function. Tracker: default, or your own class, as file.py:Class.
  Interval: frames from one report to the next.
  False alarms per report: the mean number of detections that noise alone gives.
  Leave out still objects: report only what moves.
  Leakage terms: in a scene of a few points, the leakage is a polynomial across the band with this many terms.
  Window: on the range and speed of an interval's map.
  Most targets: the most that are reported, moving before still and strong before weak.
  Array tolerance: the standard deviation of each antenna's phase error. It sets the floor of the error bar.
  Lockstep: stamp the tracks with the frame from which they apply, for a simulation that repeats exactly.
  When busy: a live radio cannot wait, so let it skip an interval.
  Log: a file for every detection and track. One that exists is replaced.

file_format: 1
