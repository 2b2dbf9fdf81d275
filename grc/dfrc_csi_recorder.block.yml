id: dfrc_csi_recorder
label: CSI Recorder
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: path
  label: File
  dtype: file_save
  default: csi.mat

inputs:
- id: report
  domain: message

asserts:
- ${ path.lower().endswith(('.mat', '.npz')) }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.csi_recorder(${waveform}, ${path})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'path', ${path})

documentation: |-
  Saves the channels that one user measured, with their times. Connect the `report` output of a
  User or a Receiver. MATLAB, NumPy and the Scene block read the file, even if the run is killed.

  Waveform: the user's.
  File: a new file, whose name ends in .mat or .npz. An existing one is never overwritten.

file_format: 1
