id: radcom_framer
label: Framer
category: '[RadCom]/Link'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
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
- id: seed
  label: Idle Seed
  dtype: int
  default: '0'
  hide: part
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: 2**24
  hide: part

inputs:
- {id: pdus, domain: message}

outputs:
- {label: symbols, domain: stream, dtype: byte}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri == 0 or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ seed >= 0 }
- ${ 1 <= queue_bytes <= 2**30 }

templates:
  imports: from gnuradio import radcom
  make: radcom.framer(${waveform}, pri=${pri}, fec=${fec}, idle=${idle}, seed=${seed}, queue_bytes=${queue_bytes})

documentation: |-
  PDUs to the symbols of whole frames. With a Pulse Modulator after it, this is the Transmitter.

  PDUs hold 1 to 65535 bytes. One that is malformed, or finds the queue full, is dropped, logged and counted.

  Pulse Period: samples from one pulse to the next; 0 is gapless.
  Coding: the header tells the receiver, so it needs no such setting.
  Between Frames: idle pulses keep the radar seeing. Bursts are tagged tx_sob and tx_eob.

file_format: 1
