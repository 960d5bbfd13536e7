id: radcom_receiver
label: Receiver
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ antennas }'}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: constellation, domain: message, optional: true}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 1 <= antennas <= 16 }
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }

templates:
  imports: from gnuradio import radcom
  make: radcom.receiver(${waveform}, pri=${pri}, antennas=${antennas}, samp_rate=${samp_rate})

documentation: |-
  Samples to PDUs. It finds timing, carrier, clock, channel and coding by itself, equalises echoes and removes interference.

  Waveform: the id of a RadCom Waveform.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Antennas: receive antennas, 1 to 16.
  Sample Rate: overrules the Waveform's.

  The constellation port gives equalised PSK points, for a QT GUI Constellation Sink in message mode. A PDU's metadata has snr_db (E/N0), carrier_offset_hz, clock_offset_ppm, time_s, offset and more.

file_format: 1
