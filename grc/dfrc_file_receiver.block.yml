id: dfrc_file_receiver
label: File Receiver
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
- id: user
  label: User
  dtype: raw
  default: None
  hide: part

inputs:
- domain: message
  id: pdu

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.file_receiver(${path}, user=${user})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'path', ${path})
  - dfrc.warn_fixed(self.${id}, 'user', ${user})

documentation: |-
  Collects a File Sender's chunks in FILE.part, and renames that to FILE once it is whole and
  its SHA-256 is right. Duplicates are ignored.

  User: take only this user's PDUs, as from a base station's pdu_up; None takes all.

file_format: 1
