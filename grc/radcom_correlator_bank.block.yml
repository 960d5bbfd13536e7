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
  dtype: int
  default: '0'

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ antennas }'}
- {id: channel, domain: message, optional: true}

outputs:
- {label: cells, domain: stream, dtype: complex}

asserts:
- ${ 1 <= antennas <= 16 }
- ${ pri == 0 or waveform.samples_per_pulse <= pri <= 2**22 }

templates:
  imports: from gnuradio import radcom
  make: radcom.correlator_bank(${waveform}, antennas=${antennas}, channel=${channel}, pri=${pri})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Correlates each subpulse with each tone: L x L values per pulse, with the antennas combined as h^H r. The first pulse must start at sample 0.

  Channel h: one complex gain per antenna, or per antenna and tone; None is all ones. It can also come as a complex vector on the channel port, or from the Synchronizer's tags.
  Pulse Period: as in the Pulse Modulator. After the Synchronizer it is 0.

file_format: 1
