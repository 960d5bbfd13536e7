id: radcom_symbol_demapper
label: Symbol Demapper
category: '[RadCom]/Waveform'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform

inputs:
- {label: symbols, domain: stream, dtype: byte}

outputs:
- {label: bytes, domain: stream, dtype: byte}

asserts:
- ${ waveform.bits_per_pulse > 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.symbol_demapper(${waveform})

documentation: |-
  Symbols to packed bytes; the inverse of the Symbol Mapper.

  A symbol that is no codeword still gives its bits, so the stream stays aligned. It is counted, and tagged radcom_non_codeword.

  Waveform: the id of a RadCom Waveform.

file_format: 1
