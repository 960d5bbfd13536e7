id: radcom_bistatic_receiver
label: Bistatic Receiver
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: center_freq
  label: Carrier (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if center_freq is None else 'none' }
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: delay_offset
  label: Delay Offset (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if delay_offset else 'part' }

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ channels }'}

outputs:
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex, multiplicity: '${ channels }'}
- {id: pdus, domain: message, optional: true}
- {id: constellation, domain: message, optional: true}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ center_freq is None or 1 <= center_freq <= 1e15 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**16 }
- ${ 1 <= channels <= 8 }
- ${ delay_offset in range(17) }

templates:
  imports: from gnuradio import radcom
  make: radcom.bistatic_receiver(${waveform}, ${samp_rate}, ${center_freq}, pri=${pri}, channels=${channels}, delay_offset=${delay_offset})
  callbacks:
  - set_center_freq((${waveform}).carrier(${center_freq}))

documentation: |-
  A Receiver that also lets a radio which only listens sense. It decides every pulse of the other radio, follows that radio's clock and carrier, and puts out the two streams that a Radar takes. Range 0 is the earliest path.

  Waveform: the id of a RadCom Waveform, which must be the transmitter's.
  Sample Rate: overrules the Waveform's.
  Carrier: overrules the Waveform's. A change at run time is followed.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Channels: receive antennas in a line, 1 to 8. Give the Radar the same.
  Delay Offset: 0 to 16. Give the Radar the same Hardware Delay, and its map begins this many samples before range 0. Without a direct path, movers can be there.

  The ports pdus and constellation are those of a Receiver.

file_format: 1
