id: radcom_receive_monitor
label: Receive Monitor
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part
- id: duration
  label: Duration (s)
  dtype: real
  default: '0'

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- ${ samp_rate > 0 }
- ${ 1 <= channels <= 16 }
- ${ duration >= 0 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.receive_monitor(${samp_rate}, channels=${channels}, duration=${duration})

documentation: |-
  Passes a radio's samples on, warns of clipping, and counts overflows from the time stamps. Put it straight after the radio's source. status() returns the counts.

  Duration: the stream ends after this long by the radio's clock, which ends the flowgraph and stops the transmitter. 0 runs for ever.

file_format: 1
