id: radcom_transmitter
label: Transmitter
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
- id: amplitude
  label: Amplitude
  dtype: real
  default: '1.0'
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
- {id: pdus, domain: message, optional: true}

outputs:
- {label: out, domain: stream, dtype: complex}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ seed >= 0 }
- ${ 1 <= queue_bytes <= 2**30 }
- ${ 0 <= amplitude <= 1e9 }

templates:
  imports: from gnuradio import radcom
  make: radcom.transmitter(${waveform}, pri=${pri}, fec=${fec}, idle=${idle}, amplitude=${amplitude}, seed=${seed}, queue_bytes=${queue_bytes})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  PDUs of 1 to 65535 bytes, for example from a UDP Packet Source, to a stream of pulses.

  Waveform: the id of a RadCom Waveform.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Coding: LDPC needs the least signal. The header tells the receiver, so it has no such setting.
  Between Frames: idle pulses keep the radar seeing. Bursts are tagged tx_sob and tx_eob.
  Amplitude: 1 is full scale. A change takes effect at the next pulse.
  Idle Seed: of the idle pulses.
  Queue: a PDU that finds it full, or is malformed, is dropped, logged and counted.

file_format: 1
