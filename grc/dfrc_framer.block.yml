id: dfrc_framer
label: Framer
category: '[DFRC]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: retransmit
  label: Retransmit
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: queue_bytes
  label: Queue (bytes)
  dtype: raw
  default: None
  hide: part
- id: max_csi_age
  label: Max CSI Age (frames)
  dtype: int
  default: 200
  hide: part
- id: n_frames
  label: Frames (0 for endless)
  dtype: int
  default: 0
  hide: part
- id: stop_when_done
  label: Stop When Delivered
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
- id: modulate
  label: Precode and Modulate
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: peak_limit
  label: Peak Limit
  dtype: raw
  default: None
  hide: ${ 'part' if modulate else 'all' }
- id: stop_when_received
  label: Stop When Received
  dtype: bool
  default: 'False'
  hide: ${ 'part' if waveform.uplink_symbols else 'all' }

inputs:
- id: pdu
  domain: message
  optional: true
- id: design
  domain: message
  optional: true
- id: report
  domain: message
  optional: true
- id: command
  domain: message
  optional: true
  hide: ${ not waveform.uplink_symbols }

outputs:
- label: stream
  dtype: complex
  vlen: ${ 1 if modulate else waveform.fft_len }
  multiplicity: ${ waveform.n_tx if modulate else waveform.n_layers }
- id: credit
  domain: message
  optional: true
- id: start
  domain: message
  optional: true
  hide: ${ not waveform.uplink_symbols }

asserts:
- ${ max_csi_age >= 1 }
- ${ n_frames >= 0 }

templates:
  imports: from gnuradio import dfrc
  make: |-
    dfrc.framer(
        ${waveform},
        lockstep=${lockstep},
        retransmit=${retransmit},
        queue_bytes=${queue_bytes},
        max_csi_age=${max_csi_age},
        n_frames=${n_frames},
        stop_when_done=${stop_when_done},
        stop_when_received=${stop_when_received},
        seed=${seed},
        modulate=${modulate},
        peak_limit=${peak_limit})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'lockstep', ${lockstep})
  - dfrc.warn_fixed(self.${id}, 'retransmit', ${retransmit})
  - dfrc.warn_fixed(self.${id}, 'queue_bytes', ${queue_bytes})
  - dfrc.warn_fixed(self.${id}, 'max_csi_age', ${max_csi_age})
  - dfrc.warn_fixed(self.${id}, 'n_frames', ${n_frames})
  - dfrc.warn_fixed(self.${id}, 'stop_when_done', ${stop_when_done})
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'modulate', ${modulate})
  - dfrc.warn_fixed(self.${id}, 'peak_limit', ${peak_limit})
  - dfrc.warn_fixed(self.${id}, 'stop_when_received', ${stop_when_received})

documentation: |-
  Turns PDUs into an unbroken run of frames, coded as the design says. A block that fails gets more parity, and what is still lost is sent again.

  A PDU has 1 byte to 256 KiB. Those past the queue are dropped and counted; credit tells a source how much fits.

  Retransmit: No if there is no feedback.
  Lockstep: Yes on the simulated scene, where it makes one seed give one result. No on any other radio.
  Precode and Modulate: Yes puts out each antenna's samples, faster and with less delay than the three blocks in a row. Peak Limit is then their largest magnitude.

  With an uplink slot, start goes to an Uplink Receiver, and command comes from it.

file_format: 1
