id: radcom_deframer
label: Deframer
category: '[RadCom]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform

inputs:
- {label: symbols, domain: stream, dtype: byte}

outputs:
- {id: pdus, domain: message}

asserts:
- ${ waveform.bits_per_pulse > 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.deframer(${waveform})

documentation: |-
  Payload symbols, with the Synchronizer's tags, to PDUs. It corrects coded frames, and passes only packets whose CRC holds.

  Waveform: the id of a RadCom Waveform.

file_format: 1
