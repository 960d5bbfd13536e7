id: radcom_synchronizer
label: Synchronizer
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
- {label: out, domain: stream, dtype: complex, multiplicity: '${ antennas }'}
- {id: constellation, domain: message, optional: true}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri == 0 or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 1 <= antennas <= 16 }
- ${ samp_rate > 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.synchronizer(${waveform}, pri=${pri}, antennas=${antennas}, samp_rate=${samp_rate})

documentation: |-
  Finds frames, and puts out their payload pulses aligned and gapless, with the channel in tags. Follow it with a Correlator Bank (period 0), a Hungarian Demodulator and a Deframer; together they are the Receiver.

  Pulse Period: the transmitter's; 0 is gapless.
  Sample Rate: scales the hertz and seconds in the metadata.
  constellation: equalised PSK points, for a QT GUI Constellation Sink in message mode.

file_format: 1
