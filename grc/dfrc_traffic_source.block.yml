id: dfrc_traffic_source
label: Traffic Source
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: seed
  label: Seed
  dtype: int
  default: 0
- id: pdu_bytes
  label: PDU Size (bytes)
  dtype: int
  default: 16384
- id: user
  label: User
  dtype: int
  default: 0

inputs:
- domain: message
  id: credit

outputs:
- domain: message
  id: pdu

asserts:
- ${ seed >= 0 }
- ${ 1 <= pdu_bytes <= 65536 }
- ${ 0 <= user < 16 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.traffic_source(seed=${seed}, pdu_bytes=${pdu_bytes}, user=${user})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'seed', ${seed})
  - dfrc.warn_fixed(self.${id}, 'pdu_bytes', ${pdu_bytes})
  - dfrc.warn_fixed(self.${id}, 'user', ${user})

documentation: |-
  Keeps the link full with seeded random PDUs. Connect pdu to the base station, and the base
  station's credit back.

file_format: 1
