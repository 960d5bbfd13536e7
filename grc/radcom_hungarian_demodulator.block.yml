id: radcom_hungarian_demodulator
label: Hungarian Demodulator
category: '[RadCom]/Waveform'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform

inputs:
- {label: cells, domain: stream, dtype: complex}

outputs:
- {label: symbols, domain: stream, dtype: byte}

asserts:
- ${ waveform.tones >= 2 }

templates:
  imports: from gnuradio import radcom
  make: radcom.hungarian_demodulator(${waveform})

documentation: |-
  The maximum-likelihood symbol from the Correlator Bank's L x L values: the best phase in each cell, then an exact assignment of tones to subpulses.

  A cell that is NaN or infinite counts as zero.

  Waveform: the id of a RadCom Waveform.

file_format: 1
