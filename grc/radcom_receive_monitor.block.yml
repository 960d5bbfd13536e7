id: radcom_receive_monitor
label: Receive Monitor
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: waveform
  label: Waveform
  dtype: ${ 'raw' if samp_rate is None else 'string' }
  default: waveform
  hide: ${ 'part' if samp_rate is None else 'all' }
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part
- id: duration
  label: Duration (s)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [for ever]

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- ${ samp_rate is None or 1 <= samp_rate <= 1e12 }
- ${ 1 <= channels <= 16 }
- ${ duration >= 0 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.receive_monitor(${ '(%s).rate()' % waveform if str(samp_rate) == 'None' else samp_rate }, channels=${channels}, duration=${duration})

documentation: |-
  Passes a radio's samples on, warns of clipping, and counts overflows from the time stamps. Put it straight after the radio's source. The Status Display shows its counts.

  Sample Rate: overrules the Waveform's.
  Waveform: the id of a RadCom Waveform, for the sample rate.
  Channels: 1 to 16.
  Duration: the stream ends after this long by the radio's clock, which ends the flowgraph and stops the transmitter.

file_format: 1
