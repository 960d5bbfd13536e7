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
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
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
  options: [None]
  option_labels: [none]
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'none' if channels > 1 else 'part' }

inputs:
- {label: pulses, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ channels }'}
- {id: async_msgs, domain: message, optional: true}

outputs:
- {label: tx, domain: stream, dtype: complex}
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ waveform.period(pri) <= 2**20 }
- ${ 0.001 <= lead_time <= 10 }
- ${ lead_time * waveform.rate(samp_rate) <= 2**25 }
- ${ calibrated_delay is None or -32 <= calibrated_delay <= 4096 }
- ${ 1 <= channels <= 8 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.radio_aligner(${waveform}, ${samp_rate}, pri=${pri}, timed=${timed}, lead_time=${lead_time}, calibrated_delay=${calibrated_delay}, channels=${channels})

documentation: |-
  Starts a radio's transmitter on time, and lines up what it sent with what it receives. After an overflow, an underflow or a late start it drops the samples affected, measures the delay again and tells the Radar.

  Waveform: the id of a RadCom Waveform.
  Sample Rate: overrules the Waveform's.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Align By: with time stamps, choose "No Sync" in both USRP blocks: the start is planned from the source's own stamps.
  Lead Time: how far ahead a start is planned. A radio without time stamps may take up to twice this to return a sample.
  Calibrated Delay: the figure from radcom calibrate, for when there is too little leakage to measure.
  Channels: receive channels, 1 to 8. They share one delay.

  pulses: from the Transmitter. Silence fills the time between bursts.
  rx: from the radio's source.
  async_msgs: from the USRP Sink's port of that name.
  tx: to the radio's sink. Leave the sink's TSB tag name empty.
  sent, echo: to the Radar. The direct path is at delay 0, to a fraction of a sample.

file_format: 1
