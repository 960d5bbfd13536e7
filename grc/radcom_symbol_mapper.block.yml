id: radcom_symbol_mapper
label: Symbol Mapper
category: '[RadCom]/Waveform'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform

inputs:
- {label: bytes, domain: stream, dtype: byte}

outputs:
- {label: symbols, domain: stream, dtype: byte}

asserts:
- ${ waveform.bits_per_pulse > 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.symbol_mapper(${waveform})

documentation: |-
  Packed bytes to symbols, by the Lehmer code and base-M digits.

  A symbol is 2 L bytes: the tone of each subpulse, then the phase digit of each. When the input ends inside a pulse, that pulse is filled with zero bits.

  Repetitive data makes a poor radar pulse. The Transmitter scrambles; this block does not.

  Waveform: the id of a RadCom Waveform.

file_format: 1
