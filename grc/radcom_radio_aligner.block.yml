id: radcom_radio_aligner
label: Radio Aligner
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: samp_rate
- id: pri
  label: Pulse Period (samples)
  dtype: int
  default: '0'
- id: timed
  label: Align By
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Time stamps (UHD), Direct path (Soapy)]
- id: lead_time
  label: Lead Time (s)
  dtype: real
  default: '0.2'
- id: calibrated_delay
  label: Calibrated Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if timed == 'True' else 'all' }

inputs:
- {label: pulses, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}
- {id: async_msgs, domain: message, optional: true}

outputs:
- {label: tx, domain: stream, dtype: complex}
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex}

asserts:
- ${ samp_rate > 0 }
- ${ 0 <= pri <= 2**20 }
- ${ 0.001 <= lead_time <= 10 }
- ${ lead_time * samp_rate <= 2**25 }
- ${ calibrated_delay is None or -32 <= calibrated_delay <= 4096 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.radio_aligner(${waveform}, ${samp_rate}, pri=${pri}, timed=${timed}, lead_time=${lead_time}, calibrated_delay=${calibrated_delay})

documentation: |-
  Starts a radio's transmitter on time, and lines up what it sent with what it receives.

  pulses: from the Transmitter, with idle pulses on.
  rx: from the radio's source.
  async_msgs: from the USRP Sink's port of that name.
  tx: to the radio's sink. Leave the sink's TSB tag name empty.
  sent, echo: to the Radar. The direct path is at delay 0, to a fraction of a sample.

  After an overflow, an underflow or a late start it drops the samples affected, measures the delay again and tells the Radar to begin a new interval.

  The start is planned from the source's own time stamps, so the device's clock need not be set: choose "No Sync" in both USRP blocks.

  Pulse Period: as in the Transmitter; 0 is gapless.
  Lead Time: how far ahead a start is planned. A radio without time stamps may take up to twice this to return a sample.
  Calibrated Delay: the figure from `radcom calibrate`, for when there is too little leakage to measure; or None.

file_format: 1
