id: dfrc_udp_source
label: UDP Source
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
- id: port
  label: Port
  dtype: int
  default: 52001
- id: user
  label: User
  dtype: int
  default: 0
- id: max_delay_s
  label: Max delay (s)
  dtype: real
  default: 0.02
  hide: part

inputs:
- domain: message
  id: credit

outputs:
- domain: message
  id: pdu

asserts:
- ${ 0 <= user < 16 }
- ${ max_delay_s > 0 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.udp_source(${port}, host=${host}, user=${user}, max_delay_s=${max_delay_s})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'host', ${host})
  - dfrc.warn_fixed(self.${id}, 'port', ${port})
  - dfrc.warn_fixed(self.${id}, 'user', ${user})
  - dfrc.warn_fixed(self.${id}, 'max_delay_s', ${max_delay_s})

documentation: |-
  Makes a PDU of each datagram that arrives. Connect pdu to the base station, and the base
  station's credit back. What has waited longer than the delay, in air time, is dropped.

file_format: 1
