id: dfrc_tun
label: TUN Device
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: device
  label: Device
  dtype: string
  default: dfrc0
- id: addresses
  label: Addresses
  dtype: raw
  default: '[]'
- id: routes
  label: Routes
  dtype: raw
  default: '{}'
  hide: part
- id: max_delay_s
  label: Max delay (s)
  dtype: real
  default: 0.02
  hide: part

inputs:
- domain: message
  id: pdu
  optional: true
- domain: message
  id: credit
  optional: true

outputs:
- domain: message
  id: pdu
  optional: true

asserts:
- ${ max_delay_s > 0 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.tun(${device}, addresses=${addresses}, routes=${routes}, max_delay_s=${max_delay_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'name', ${device})
  - dfrc.warn_fixed(self.${id}, 'addresses', ${addresses})
  - dfrc.warn_fixed(self.${id}, 'routes', ${routes})
  - dfrc.warn_fixed(self.${id}, 'max_delay_s', ${max_delay_s})

documentation: |-
  Carries IP over the link. It sends nothing until credit is connected.

  At the base station: pdu to its pdu, and its credit and pdu_up back. At a user: pdu to its
  pdu_up, and its credit and pdu back.

  Addresses: such as ['10.9.0.1/24'], which needs root. With none, set the device up with `ip`.
  Routes: the user behind each prefix, such as {'192.168.7.0/24': 1}.

file_format: 1
