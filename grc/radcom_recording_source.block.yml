id: radcom_recording_source
label: Recording Source
category: '[RadCom]/Recordings'
flags: [python]

parameters:
- id: path
  label: Recording
  dtype: file_open
- id: format
  label: Raw Format
  dtype: string
  default: ''
  options: ['', cf32_le, cf64_le, ci32_le, ci16_le, ci16_be, ci8, cu8]
  option_labels: [From metadata, cf32_le, cf64_le, ci32_le, ci16_le, ci16_be, ci8, cu8]
  hide: ${ 'none' if format else 'part' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: channels
  label: Channels
  dtype: int_vector
  default: '[0]'
  hide: part
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(channels) }

asserts:
- ${ samp_rate == 0 or 1 <= samp_rate <= 1e12 }
- ${ len(channels) > 0 and min(channels) >= 0 }

templates:
  imports: from gnuradio.radcom import recordings
  make: recordings.source(${path}, ${samp_rate}, ${channels}, ${repeat}, ${format})
  callbacks:
  - set_repeat(${repeat})

documentation: |-
  Plays a SigMF recording, a .sigmf archive or a raw file as complex samples, with integer full scale at 1.

  Recording: its name, with or without the extension.
  Raw Format: the sample type of a file without metadata.
  Sample Rate: a recording at another rate is resampled to this one. 0 keeps the recording's.
  Channels: which ones to play, counted from 0. Each gets an output.

  A truncated file gives what it has, with a warning. A gap in the recording comes out as a radcom_restart tag.

file_format: 1
