id: dfrc_sigmf_recorder
label: SigMF Recorder
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: folder
  label: Folder
  dtype: string
  default: recording
- id: stream
  label: Stream
  dtype: string
  default: tx
  options: [tx, echo, user0]

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ dict(tx=waveform.n_tx, echo=waveform.n_radar_rx).get(stream, waveform.n_rx) }

asserts:
- ${ len(folder) > 0 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.sigmf_recorder(${waveform}, ${folder}, ${stream})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'folder', ${folder})
  - dfrc.warn_fixed(self.${id}, 'stream', ${stream})

documentation: |-
  Records all antennas of one stream for `dfrc replay FOLDER`: one SigMF recording for each, such
  as FOLDER/tx-0.sigmf-data, in the collection FOLDER/tx.sigmf-collection.

  Waveform: stored with the samples, and gives the number of antennas.
  Folder: made if need be. An existing recording is never overwritten.
  Stream: tx for what is sent, echo for the radar's antennas, or user0, user1... for a user's.

file_format: 1
