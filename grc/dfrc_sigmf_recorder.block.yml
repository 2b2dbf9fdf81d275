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

documentation: |-
  Records all antennas of one stream as FOLDER/STREAM.sigmf-data, with the waveform, for `dfrc
  replay FOLDER`. It never overwrites a recording.

file_format: 1
