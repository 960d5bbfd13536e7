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
  dtype: int
  default: '0'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ antennas }'}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: constellation, domain: message, optional: true}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri == 0 or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 1 <= antennas <= 16 }
- ${ samp_rate > 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.receiver(${waveform}, pri=${pri}, antennas=${antennas}, samp_rate=${samp_rate})

documentation: |-
  Samples to PDUs. It finds timing, carrier offset, clock offset, gain and channel by itself.

  Metadata: snr_db (E/N0), carrier_offset_hz, clock_offset_ppm, time_s, start_sample, offset, transfer_id, transfer_size, fec, corrected_bytes.

  Pulse Period: the transmitter's; 0 is gapless.
  Sample Rate: scales the hertz and seconds in the metadata.
  constellation: equalised PSK points, for a QT GUI Constellation Sink in message mode.

file_format: 1
