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
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: finish
  label: End After the File
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if repeat else 'none' }
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
- id: fec
  label: Coding
  dtype: enum
  default: '"none"'
  options: ['"none"', '"rs"', '"ldpc"']
  option_labels: [None, Reed-Solomon, LDPC]
- id: idle
  label: Between Frames
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Idle pulses, Nothing (bursts)]
- id: amplitude
  label: Amplitude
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
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ seed >= 0 }
- ${ len(path) > 0 }
- ${ 1 <= packet_size <= 65535 }
- ${ 0 <= amplitude <= 1e9 }

templates:
  imports: from gnuradio import radcom
  make: radcom.file_transmitter(${waveform}, path=${path}, packet_size=${packet_size}, repeat=${repeat}, finish=${finish}, pri=${pri}, fec=${fec}, idle=${idle}, amplitude=${amplitude}, seed=${seed})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  A Transmitter that sends a file. The File Assembler puts it together again.

  Waveform: the id of a RadCom Waveform.
  File: the file to send.
  Packet Size: 1 to 65535. Short packets suit a poor channel.
  Repeat: sends it over and over, so that later passes fill what was lost.
  End After the File: ends the stream, and with it a flowgraph that has no other source.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Coding: LDPC needs the least signal. The header tells the receiver, so it has no such setting.
  Between Frames: idle pulses keep the radar seeing. Bursts are tagged tx_sob and tx_eob.
  Amplitude: 1 is full scale. A change takes effect at the next pulse.
  Idle Seed: of the idle pulses.

file_format: 1
