id: dfrc_soapy_source
label: Soapy User Source
category: '[DFRC]/Radios'
flags: [python, throttle]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: args
  label: Device Arguments
  dtype: string
  default: ''
- id: rx_gain_db
  label: Gain (dB)
  dtype: raw
  default: None
- id: antenna
  label: Antenna
  dtype: string
  default: ''
  hide: part

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ waveform.n_rx }

templates:
  imports: |-
    from gnuradio import dfrc
    from gnuradio.dfrc.radios.soapy import soapy_source
  make: soapy_source(${waveform}, ${args}, rx_gain_db=${rx_gain_db}, antenna=${antenna})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'waveform', ${waveform})
  - dfrc.warn_fixed(self.${id}, 'args', ${args})
  - dfrc.warn_fixed(self.${id}, 'rx_gain_db', ${rx_gain_db})
  - dfrc.warn_fixed(self.${id}, 'antenna', ${antenna})

documentation: |-
  gr-soapy's source, at the waveform's rate and carrier, with a channel for each of a user's
  antennas. A setting that the device cannot reach is an error.

  Device Arguments: SoapySDR's, such as driver=hackrf.
  Gain: None leaves it to the device, or to a Receive Monitor.
  Antenna: the device's name for its input. If empty, its default.

file_format: 1
