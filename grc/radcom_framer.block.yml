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
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ seed >= 0 }
- ${ 1 <= queue_bytes <= 2**30 }

templates:
  imports: from gnuradio import radcom
  make: radcom.framer(${waveform}, pri=${pri}, fec=${fec}, idle=${idle}, seed=${seed}, queue_bytes=${queue_bytes})

documentation: |-
  PDUs of 1 to 65535 bytes to the symbols of whole frames. With a Pulse Modulator after it, this is the Transmitter.

  Waveform: the id of a RadCom Waveform.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Coding: LDPC needs the least signal. The header tells the receiver, so it has no such setting.
  Between Frames: idle pulses keep the radar seeing. Bursts are tagged tx_sob and tx_eob.
  Idle Seed: of the idle pulses.
  Queue: a PDU that finds it full, or is malformed, is dropped, logged and counted.

file_format: 1
