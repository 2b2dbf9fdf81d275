id: dfrc_scene
label: Simulated Scene
category: '[DFRC]/Radios'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: paths
  label: Path File
  dtype: file_open
  default: ''
  hide: part
- id: model
  label: Channel
  dtype: enum
  default: multipath
  options: [multipath, rician, iid, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, file, custom]
  option_labels: [Multipath, Rician, I.i.d., TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, CSI file, Custom]
- id: path
  label: CSI File
  dtype: file_open
  hide: ${ 'none' if model == 'file' else 'all' }
- id: channel
  label: Model or H
  dtype: raw
  default: dfrc.channel.Fading('tdl-c', delay_spread_s=30e-9)
  hide: ${ 'none' if model == 'custom' else 'all' }
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: 0
  hide: ${ 'all' if model in ('file', 'custom') else 'part' }
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: 20
- id: targets
  label: Targets
  dtype: raw
  default: '[(50, 10, 20)]'
- id: user_places
  label: User Places
  dtype: raw
  default: '[]'
  hide: part
- id: echo_snr_db
  label: Echo SNR (dB)
  dtype: real
  default: 0
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part
- id: front_end
  label: Front End
  category: Faults
  dtype: string
  default: ideal
  hide: ${ 'part' if front_end == 'ideal' else 'none' }
- id: any_signal
  label: Any Signal
  category: Faults
  dtype: bool
  default: 'False'
  hide: part
- id: budget
  label: Radar Budget
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: clutter_db
  label: Clutter (dB)
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: leakage_db
  label: Leakage (dB)
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: impairments
  label: Impairments
  category: Faults
  dtype: raw
  default: dfrc.Impairments(cfo_hz=0, sfo_ppm=0)
  hide: part
- id: user_loss_db
  label: User Loss (dB)
  dtype: raw
  default: '[]'
  hide: part

inputs:
- label: tx
  dtype: complex
  multiplicity: ${ waveform.n_tx }
- label: up
  dtype: complex
  multiplicity: ${ waveform.n_users }
  hide: ${ not waveform.uplink_symbols }

outputs:
- label: user
  dtype: complex
  multiplicity: ${ waveform.n_users * waveform.n_rx }
- label: echo
  dtype: complex
  multiplicity: ${ waveform.n_radar_rx }
  optional: true

asserts:
- ${ seed >= 0 }
- ${ doppler_hz >= 0 }
- ${ model != 'file' or len(path) > 0 }
- ${ model != 'iid' or waveform.cp_len >= waveform.fft_len - 1 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    (dfrc.duplex_scene if (${waveform}).uplink_symbols else dfrc.scene)(
        ${waveform},
    % if model == 'file':
        channel=dfrc.channel.Trace.read(${path}),
    % elif model == 'custom':
        channel=${channel},
    % else:
        channel=dfrc.channel.Fading('${model}', doppler_hz=${doppler_hz}),
    % endif
        snr_db=${snr_db},
        targets=${targets},
        user_places=${user_places},
        echo_snr_db=${echo_snr_db},
        budget=${budget},
        clutter_db=${clutter_db},
        leakage_db=${leakage_db},
        impairments=${impairments},
        paths=${paths} or None,
        front_end=${front_end},
        any_signal=${any_signal},
        user_loss_db=${user_loss_db},
        seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})
  - set_echo_snr_db(${echo_snr_db})
  - set_targets(${targets})
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'user_places', ${user_places})
  - dfrc.warn_fixed(self.${id}, 'paths', ${paths})
  - dfrc.warn_fixed(self.${id}, 'path', ${path})
  - dfrc.warn_fixed(self.${id}, 'channel', ${channel})
  - dfrc.warn_fixed(self.${id}, 'doppler_hz', ${doppler_hz})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'front_end', ${front_end})
  - dfrc.warn_fixed(self.${id}, 'any_signal', ${any_signal})
  - dfrc.warn_fixed(self.${id}, 'budget', ${budget})
  - dfrc.warn_fixed(self.${id}, 'clutter_db', ${clutter_db})
  - dfrc.warn_fixed(self.${id}, 'leakage_db', ${leakage_db})
  - dfrc.warn_fixed(self.${id}, 'impairments', ${impairments})
  - dfrc.warn_fixed(self.${id}, 'user_loss_db', ${user_loss_db})

documentation: |-
  The simulated world: a channel to each user, and the echo back to the radar.

  Path File: a scene from a ray tracer, or empty. Its paths to the users replace Channel and SNR.
  Its echo adds to that of Targets, so set those to [] for the traced scene alone.
  Channel: a model, a CSI file to replay, or a dfrc.channel.Fading, a Trace or an H array.
  SNR: at the user, per subcarrier and antenna.
  Targets: a list of (range in m, speed in m/s, angle in degrees); positive speed recedes.
  dfrc.Target(50, 10, 20, turn_s=2) goes back and forth, and so stays in range.
  A body is a text such as 'walker,30,1.4,20' or 'car,60,-12,10,acceleration_mps2=-6'; there are
  also drone and tree.
  User Places: [(range in m, angle in degrees)], one for each user, which then hears the targets.
  A third number is their level against the direct path, otherwise -25 dB.
  Echo SNR: per subcarrier and antenna, before the beam's gain.
  Front End: ideal, bench, or a comma list of single effects and values, such as
  leakage,droop_db=4. The effects are leakage, clutter, droop, chains, coupling, phase-noise,
  amplifier, iq-image and dc.
  Any Signal: the input need not be OFDM on the frame's grid, as after a virtual USRP. It does not
  go with lockstep.
  Radar Budget: a dfrc.RadarBudget(...) takes each target's SNR from the radar equation, and sets
  the power and noise figure of a path file, which are otherwise 20 dBm and 7 dB.
  Clutter, Leakage: relative to a target's echo; None leaves them out. These are eight points and a
  flat matrix; Front End has harder ones.
  Impairments: a dfrc.Impairments(...) with the radios' offsets and other faults.
  Seed: of all that is random.

  User Loss: for each user, how much weaker its channel is than SNR says.
  With an uplink slot, up takes each user's tx, and echo must be connected.

file_format: 1
