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
  options: [None]
  option_labels: [first heard]
  hide: part
- id: max_missing
  label: Most Missing (bytes)
  dtype: int
  default: 2**24
  hide: part

inputs:
- {id: pdus, domain: message}

asserts:
- ${ len(path) > 0 }
- ${ transfer_id is None or 0 <= transfer_id <= 65535 }
- ${ 0 <= max_missing <= 2**40 }

templates:
  imports: from gnuradio import radcom
  make: radcom.file_assembler(${path}, transfer_id=${transfer_id}, max_missing=${max_missing})

documentation: |-
  Writes each of the Receiver's packets at its own offset. Lost ones stay zero, and a warning lists them.

  File: it is in place whenever the flowgraph has stopped.
  Transfer Id: the transfer to follow; the others are counted.
  Most Missing: limits the zeros that the headers of packets can put in the file.

file_format: 1
