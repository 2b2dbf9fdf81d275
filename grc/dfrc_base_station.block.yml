id: dfrc_base_station
label: Base Station
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: scheme
  label: Scheme
  dtype: string
  default: ar-max
  options: [strict, isi-min, ar-max, optimal]
  option_labels: [Radar-strict, ISI-min, AR-max, Optimal]
- id: rho
  label: Trade-off ρ
  dtype: real
  default: 0.5
- id: theta_deg
  label: Beam θ (deg)
  dtype: raw
  default: 20
- id: track
  label: Follow Tracks
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: sector_deg
  label: Sector (deg)
  category: Design
  dtype: raw
  default: 0
  hide: part
- id: weights
  label: Target Weights
  category: Design
  dtype: raw
  default: None
  hide: part
- id: max_crb_loss_db
  label: Max CRB Loss (dB)
  category: Design
  dtype: raw
  default: None
  hide: part
- id: min_beam_gain
  label: Min Beam Gain
  category: Design
  dtype: raw
  default: None
  hide: part
- id: mcs
  label: Modulation, Rate
  category: Design
  dtype: string
  default: adaptive
  options: [adaptive, bpsk-1/2, qpsk-1/2, qpsk-3/4, 16qam-1/2, 16qam-3/4, 64qam-2/3, 64qam-3/4, 256qam-3/4, 256qam-5/6, 1024qam-5/6]
  hide: part
- id: code
  label: Code
  category: Design
  dtype: raw
  default: None
  options: ['None', '"ldpc"', '"convolutional"']
  option_labels: [Automatic, LDPC, Convolutional]
  hide: part
- id: design
  label: Fixed Design
  category: Design
  dtype: file_open
  hide: part
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: retransmit
  label: Retransmit
  category: Link
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: queue_bytes
  label: Queue (bytes)
  category: Link
  dtype: raw
  default: None
  hide: part
- id: max_csi_age
  label: Max CSI Age (frames)
  category: Link
  dtype: int
  default: 200
  hide: part
- id: n_frames
  label: Frames (0 for endless)
  category: Link
  dtype: int
  default: 0
  hide: part
- id: stop_when_done
  label: Stop When Delivered
  category: Link
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: seed
  label: Seed
  category: Link
  dtype: raw
  default: None
  hide: part
- id: feedback_delay
  label: Feedback Delay (frames)
  category: Link
  dtype: int
  default: 2
  hide: part
- id: papr_db
  label: PAPR Target (dB)
  category: Link
  dtype: raw
  default: None
  hide: part
- id: peak_limit
  label: Peak Limit
  category: Link
  dtype: raw
  default: 1.0
  hide: part
- id: engine
  label: Engine
  category: Link
  dtype: string
  default: cpp
  options: [cpp, python, fused]
  option_labels: [C++, Python, 'C++, in one block']
  hide: part
- id: radar_detector
  label: Detector
  category: Radar
  dtype: string
  default: default
  hide: part
- id: radar_tracker
  label: Tracker
  category: Radar
  dtype: string
  default: default
  hide: part
- id: external_tracks
  label: Follow the tracks Port
  category: Radar
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: radar_cpi_frames
  label: Frames per Interval
  category: Radar
  dtype: raw
  default: None
  hide: part
- id: radar_false_alarm_rate
  label: False-Alarm Rate
  category: Radar
  dtype: real
  default: 1e-3
  hide: part
- id: radar_remove_clutter
  label: Remove Clutter
  category: Radar
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: radar_drop_when_busy
  label: Skip When Busy
  category: Radar
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: radar_array_tolerance_deg
  label: Array Tolerance (deg)
  category: Radar
  dtype: real
  default: 2.0
  hide: part
- id: radar_log
  label: Log (.csv, .jsonl)
  category: Radar
  dtype: file_save
  hide: part
- id: stop_when_received
  label: Stop When Received
  dtype: bool
  default: 'False'
  hide: ${ 'part' if waveform.uplink_symbols else 'all' }

inputs:
- label: echo
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }
- id: pdu
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
- id: control
  domain: message
  optional: true
- id: tracks
  domain: message
  optional: true
  hide: ${ not external_tracks }

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ waveform.n_tx }
- id: credit
  domain: message
  optional: true
- id: monitor
  domain: message
  optional: true
- id: maps
  domain: message
  optional: true
- id: design
  domain: message
  optional: true
- id: pdu_up
  domain: message
  optional: true
  hide: ${ not waveform.uplink_symbols }

asserts:
- ${ 0 <= rho <= 1 }
- ${ max_csi_age >= 1 }
- ${ n_frames >= 0 }
- ${ feedback_delay >= 2 }
- ${ 0 < radar_false_alarm_rate < 1 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.base_station(
        ${waveform},
        scheme=${scheme},
        rho=${rho},
        theta_deg=${theta_deg},
        track=${track},
        external_tracks=${external_tracks},
        sector_deg=${sector_deg},
        weights=${weights},
        max_crb_loss_db=${max_crb_loss_db},
        min_beam_gain=${min_beam_gain},
        mcs=${mcs},
        code=${code},
        design=${design},
        lockstep=${lockstep},
        retransmit=${retransmit},
        queue_bytes=${queue_bytes},
        max_csi_age=${max_csi_age},
        n_frames=${n_frames},
        stop_when_done=${stop_when_done},
        stop_when_received=${stop_when_received},
        seed=${seed},
        feedback_delay=${feedback_delay},
        papr_db=${papr_db},
        peak_limit=${peak_limit},
        engine=${engine},
        radar=dict(
            detector=${radar_detector},
            tracker=${radar_tracker},
            cpi_frames=${radar_cpi_frames},
            false_alarm_rate=${radar_false_alarm_rate},
            remove_clutter=${radar_remove_clutter},
            drop_when_busy=${radar_drop_when_busy},
            array_tolerance_deg=${radar_array_tolerance_deg},
            log=${radar_log}))
  callbacks:
  # A dict, since GRC would rewrite a keyword that is also a variable's name.
  - >-
    configure(**{'scheme': ${scheme}, 'rho': ${rho}, 'theta_deg': ${theta_deg}, 'sector_deg': ${sector_deg},
    'weights': ${weights}, 'max_crb_loss_db': ${max_crb_loss_db},
    'min_beam_gain': ${min_beam_gain}, 'mcs': ${mcs}})
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'track', ${track})
  - dfrc.warn_fixed(self.${id}, 'code', ${code})
  - dfrc.warn_fixed(self.${id}, 'design', ${design})
  - dfrc.warn_fixed(self.${id}, 'lockstep', ${lockstep})
  - dfrc.warn_fixed(self.${id}, 'retransmit', ${retransmit})
  - dfrc.warn_fixed(self.${id}, 'queue_bytes', ${queue_bytes})
  - dfrc.warn_fixed(self.${id}, 'max_csi_age', ${max_csi_age})
  - dfrc.warn_fixed(self.${id}, 'n_frames', ${n_frames})
  - dfrc.warn_fixed(self.${id}, 'stop_when_done', ${stop_when_done})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'feedback_delay', ${feedback_delay})
  - dfrc.warn_fixed(self.${id}, 'papr_db', ${papr_db})
  - dfrc.warn_fixed(self.${id}, 'peak_limit', ${peak_limit})
  - dfrc.warn_fixed(self.${id}, 'engine', ${engine})
  - dfrc.warn_fixed(self.${id}, 'external_tracks', ${external_tracks})
  - dfrc.warn_fixed(self.${id}, 'radar_detector', ${radar_detector})
  - dfrc.warn_fixed(self.${id}, 'radar_tracker', ${radar_tracker})
  - dfrc.warn_fixed(self.${id}, 'radar_cpi_frames', ${radar_cpi_frames})
  - dfrc.warn_fixed(self.${id}, 'radar_false_alarm_rate', ${radar_false_alarm_rate})
  - dfrc.warn_fixed(self.${id}, 'radar_remove_clutter', ${radar_remove_clutter})
  - dfrc.warn_fixed(self.${id}, 'radar_drop_when_busy', ${radar_drop_when_busy})
  - dfrc.warn_fixed(self.${id}, 'radar_array_tolerance_deg', ${radar_array_tolerance_deg})
  - dfrc.warn_fixed(self.${id}, 'radar_log', ${radar_log})
  - dfrc.warn_fixed(self.${id}, 'stop_when_received', ${stop_when_received})

documentation: |-
  Sends PDUs to the user, designs its precoders from the user's feedback, and measures targets from the echo.

  Connect the user's feedback port to feedback. Until that arrives, and whenever it goes stale, one robust stream goes out in the radar's beam and, more weakly, in all other directions.
  control takes a dict or a pair, such as (rho . 0.3).

  Scheme: also your own function, as module:function. Under SDMA, also wmmse, rzf or bd.
  Trade-off ρ: 0 serves the radar alone, 1 the user alone.
  Beam θ: one angle, or a list for several targets. Follow Tracks aims at the radar's instead.
  Max CRB Loss, Min Beam Gain: the limits of the optimal scheme; with neither, AR-max's at ρ.
  Sector: the full width to light around each angle. Target Weights: each target's share of the radar's power.
  Modulation, Rate: adaptive follows the channel; any other choice is sent as it is.
  Code: Automatic is LDPC, or the convolutional code in frame version 1.
  Fixed Design: a file from `dfrc design --save`, sent in place of a scheme's.
  Detector: default, textbook, or your own function of a cube, as file.py:function. Tracker: default, or file.py:Class.
  Follow the tracks Port: aim at the theta_deg of each dict that arrives there, from a tracker outside.
  Array Tolerance: the standard deviation of each antenna's phase error, which widens the radar's error bars.
  Lockstep: Yes on the simulated scene, where it makes one seed give one result. No on any other radio.

  With an uplink slot, feedback needs no connection, and pdu_up has what the users send.

file_format: 1
