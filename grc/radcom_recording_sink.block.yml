id: radcom_recording_sink
label: Recording Sink
category: '[RadCom]/Recordings'
flags: [python]

parameters:
- id: path
  label: Recording
  dtype: file_save
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Freq (Hz)
  dtype: real
  default: 5.8e9
  hide: part
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: pri
  label: Pulse Period (samples)
  dtype: int
  default: '0'
  hide: part
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ 1 <= samp_rate <= 1e12 }
- ${ center_freq == 0 or 1 <= center_freq <= 1e12 }
- ${ pri >= 0 }
- ${ 1 <= channels <= 1024 }

templates:
  imports: from gnuradio.radcom import recordings
  make: recordings.sink(${path}, ${samp_rate}, ${center_freq}, ${waveform}, ${pri}, ${channels})

documentation: |-
  Records complex samples as SigMF (cf32_le). The files appear, whole, when the flowgraph stops.

  Recording: the name without an extension. A name ending in .sigmf gives one archive.
  Center Freq: 0 leaves it out.
  Waveform, Pulse Period: stored with the samples, so that "radcom rx" and "radcom radar" need no settings. None leaves them out; a period of 0 is gapless.

  A radcom_restart tag on the first input is stored as a gap.

file_format: 1
