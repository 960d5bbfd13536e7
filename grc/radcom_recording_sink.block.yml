id: radcom_recording_sink
label: Recording Sink
category: '[RadCom]/Recordings'
flags: [python]

parameters:
- id: path
  label: Recording
  dtype: file_save
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: center_freq
  label: Carrier (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if center_freq is None else 'none' }
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- ${ len(path) > 0 }
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ samp_rate is not None or waveform is not None }
- ${ center_freq in (None, 0) or 1 <= center_freq <= 1e15 }
- ${ waveform is None or pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 1 <= channels <= 1024 }

templates:
  imports: from gnuradio.radcom import recordings
  make: recordings.sink(${path}, ${samp_rate}, ${center_freq}, ${waveform}, ${pri}, ${channels})

documentation: |-
  Records complex samples as SigMF (cf32_le). The files are whole and in place whenever the flowgraph has stopped. A radcom_restart tag on the first input is stored as a gap.

  Recording: the name without an extension. A name ending in .sigmf gives one archive.
  Sample Rate: overrules the Waveform's.
  Carrier: overrules the Waveform's; 0 leaves it out.
  Waveform: stored with the samples, so that radcom rx and radcom radar need no settings. None leaves it out.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Channels: each gets an input.

file_format: 1
