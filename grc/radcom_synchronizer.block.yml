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
- {label: out, domain: stream, dtype: complex, multiplicity: '${ antennas }'}
- {id: constellation, domain: message, optional: true}

asserts:
- ${ waveform.bits_per_pulse > 0 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 1 <= antennas <= 16 }
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }

templates:
  imports: from gnuradio import radcom
  make: radcom.synchronizer(${waveform}, pri=${pri}, antennas=${antennas}, samp_rate=${samp_rate})

documentation: |-
  Finds frames, and puts out their payload pulses aligned and gapless, with the channel in tags. A Correlator Bank, a Hungarian Demodulator and a Deframer make packets of them. The Receiver does all that in one block, and does better with LDPC.

  Waveform: the id of a RadCom Waveform.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Antennas: receive antennas, 1 to 16.
  Sample Rate: overrules the Waveform's.

  The constellation port gives equalised PSK points, for a QT GUI Constellation Sink in message mode.

file_format: 1
