id: dfrc_designer
label: Designer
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
  dtype: raw
  default: 0
  hide: part
- id: weights
  label: Target Weights
  dtype: raw
  default: None
  hide: part
- id: max_crb_loss_db
  label: Max CRB Loss (dB)
  dtype: raw
  default: None
  hide: part
- id: min_beam_gain
  label: Min Beam Gain
  dtype: raw
  default: None
  hide: part
- id: mcs
  label: Modulation, Rate
  dtype: string
  default: adaptive
  options: [adaptive, bpsk-1/2, qpsk-1/2, qpsk-3/4, 16qam-1/2, 16qam-3/4, 64qam-2/3, 64qam-3/4, 256qam-3/4, 256qam-5/6, 1024qam-5/6]
  hide: part
- id: code
  label: Code
  dtype: raw
  default: None
  options: ['None', '"ldpc"', '"convolutional"']
  option_labels: [Automatic, LDPC, Convolutional]
  hide: part
- id: design
  label: Fixed Design
  dtype: file_open
  hide: part
- id: csi_age
  label: CSI Age (frames)
  dtype: int
  default: 0
  hide: part
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- id: csi
  domain: message
  optional: true
- id: control
  domain: message
  optional: true
- id: tracks
  domain: message
  optional: true

outputs:
- id: design
  domain: message
  optional: true
- id: fallback
  domain: message
  optional: true

asserts:
- ${ 0 <= rho <= 1 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.designer(
        ${waveform},
        scheme=${scheme},
        rho=${rho},
        theta_deg=${theta_deg},
        track=${track},
        sector_deg=${sector_deg},
        weights=${weights},
        max_crb_loss_db=${max_crb_loss_db},
        min_beam_gain=${min_beam_gain},
        mcs=${mcs},
        code=${code},
        design=${design},
        csi_age=${csi_age},
        lockstep=${lockstep})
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
  - dfrc.warn_fixed(self.${id}, 'csi_age', ${csi_age})
  - dfrc.warn_fixed(self.${id}, 'lockstep', ${lockstep})

documentation: |-
  Designs per-subcarrier precoders and bit loading from the newest CSI.

  csi takes the feedback decoder's reports, or a dict of channel (complex, [subcarrier, rx, tx] flattened) and noise_var. A bad message is counted and dropped, and the last good design stays.
  Connect design and fallback to the framer's design. fallback keeps the radar's beam while no CSI is fresh.

  Scheme: also your own function, as module:function. Under SDMA, also wmmse, rzf or bd.
  Trade-off ρ: 0 serves the radar alone, 1 the user alone.
  Beam θ: one angle, or a list for several targets. Follow Tracks aims at the radar's instead.
  Max CRB Loss, Min Beam Gain: the limits of the optimal scheme; with neither, AR-max's at ρ.
  Sector: the full width to light around each angle. Target Weights: each target's share of the radar's power.
  Modulation, Rate: adaptive follows the channel; any other choice is sent as it is.
  Code: Automatic is LDPC, or the convolutional code in frame version 1.
  Fixed Design: a file from `dfrc design --save`, sent in place of a scheme's.
  CSI Age: frames from a sounding to the first use of its design, for prediction outside lockstep. The framer counts it as csi_age.
  Lockstep: Yes on the simulated scene, where it makes one seed give one result. No on any other radio.

file_format: 1
