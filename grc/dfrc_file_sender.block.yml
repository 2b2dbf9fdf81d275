id: dfrc_file_sender
label: File Sender
category: '[DFRC]/Support'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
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
- ${ 0 <= user < 16 }

templates:
  imports: from gnuradio import dfrc
  make: dfrc.file_sender(${path}, user=${user})
  callbacks:
  - dfrc.warn_fixed(self.${id}, 'path', ${path})
  - dfrc.warn_fixed(self.${id}, 'user', ${user})

documentation: |-
  Sends a file to a File Receiver. Connect pdu to the base station, and the base station's
  credit back. The file starts over if the user's receiver restarts.

file_format: 1
