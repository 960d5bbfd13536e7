id: radcom_correlator_bank
label: Correlator Bank
category: '[RadCom]/Waveform'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: channel
  label: Channel h
  dtype: raw
  default: None
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ antennas }'}
- {id: channel, domain: message, optional: true}

outputs:
- {label: cells, domain: stream, dtype: complex}

asserts:
- ${ 1 <= antennas <= 16 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }

templates:
  imports: from gnuradio import radcom
  make: radcom.correlator_bank(${waveform}, antennas=${antennas}, channel=${channel}, pri=${pri})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Correlates each subpulse with each tone: L x L values per pulse, with the antennas combined as h^H r. The first pulse must start at sample 0.

  Waveform: the id of a RadCom Waveform.
  Antennas: receive antennas, 1 to 16.
  Channel h: one complex gain per antenna, or per antenna and tone; None is all ones. It can also come as a complex vector on the channel port, or in the tags of a Synchronizer or Fading Channel.
  Pulse Period: overrules the Waveform's; 0 is gapless. After a Synchronizer, leave it.

file_format: 1
