id: radcom_file_assembler
label: File Assembler
category: '[RadCom]/Link'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
- id: transfer_id
  label: Transfer Id
  dtype: raw
  default: None
  hide: part
- id: max_missing
  label: Most Missing (bytes)
  dtype: int
  default: 2**24
  hide: part

inputs:
- {id: pdus, domain: message}

asserts:
- ${ transfer_id is None or 0 <= transfer_id <= 65535 }
- ${ max_missing >= 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.file_assembler(${path}, transfer_id=${transfer_id}, max_missing=${max_missing})

documentation: |-
  Writes each of the Receiver's packets at its own offset. Lost ones stay zero, and a warning lists them. The file gets its name when the flowgraph stops.

  Transfer Id: the transfer to follow; None takes the first that is heard.
  Most Missing: the file cannot grow beyond this plus 16 times the bytes received.

file_format: 1
