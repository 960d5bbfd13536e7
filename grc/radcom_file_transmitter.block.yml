id: radcom_file_transmitter
label: File Transmitter
category: '[RadCom]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: path
  label: File
  dtype: file_open
- id: packet_size
  label: Packet Size (bytes)
  dtype: int
  default: '256'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
- id: finish
  label: End After the File
  dtype: bool
  default: 'False'
- id: pri
  label: Pulse Period (samples)
  dtype: int
  default: '0'
- id: fec
  label: Coding
  dtype: enum
  default: '"none"'
  options: ['"none"', '"rs"']
  option_labels: [None, Reed-Solomon]
- id: idle
  label: Between Frames
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Idle pulses, Nothing (bursts)]
- id: amplitude
  label: Amplitude (1 is full scale)
  dtype: real
  default: '1.0'
- id: seed
  label: Idle Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {id: pdus, domain: message, optional: true}

outputs:
- {label: out, domain: stream, dtype: complex}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri == 0 or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ seed >= 0 }
- ${ 1 <= packet_size <= 65535 }
- ${ amplitude >= 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.file_transmitter(${waveform}, path=${path}, packet_size=${packet_size}, repeat=${repeat}, finish=${finish}, pri=${pri}, fec=${fec}, idle=${idle}, amplitude=${amplitude}, seed=${seed})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  A Transmitter that sends a file. The File Assembler puts it together again.

  Repeat: send it over and over, so that later passes fill what was lost.
  End After the File: end the stream, and with it a flowgraph that has no other source.
  Pulse Period: samples from one pulse to the next; 0 is gapless.
  Coding: the header tells the receiver, so it needs no such setting.
  Between Frames: idle pulses keep the radar seeing. Bursts are tagged tx_sob and tx_eob.

file_format: 1
