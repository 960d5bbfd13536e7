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
  option_labels: [from the file, cf32_le, cf64_le, ci32_le, ci16_le, ci16_be, ci8, cu8]
  hide: ${ 'none' if format else 'part' }
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, as recorded]
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: waveform
  label: Waveform
  dtype: ${ 'raw' if samp_rate is None else 'string' }
  default: waveform
  hide: ${ 'part' if samp_rate is None else 'all' }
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
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ len(channels) }'}

asserts:
- ${ len(path) > 0 }
- ${ samp_rate in (None, 0) or 1e-3 <= samp_rate <= 1e12 }
- ${ len(channels) > 0 and min(channels) >= 0 }

templates:
  imports: from gnuradio.radcom import recordings
  make: recordings.source(${path}, ${samp_rate}, ${channels}, ${repeat}, ${format}, ${ waveform if str(samp_rate) == 'None' else None }, ${swap_iq})
  callbacks:
  - set_repeat(${repeat})

documentation: |-
  Plays a SigMF, WAV, File Meta or raw recording as complex samples, with integer full scale at 1.

  Recording: its name, with or without the extension.
  Raw Format: the sample type of a file that does not describe itself.
  Sample Rate: a recording at another rate is resampled to this one.
  Waveform: what is to be received. Its carrier is moved to the centre, and a warning names any setting that the recording's metadata has otherwise.
  Channels: which ones to play, counted from 0. Each gets an output.
  Repeat: starts again at the end.
  Swap I and Q: for a recorder that mirrors the spectrum.

  A truncated file gives what it has, with a warning. A gap in the recording comes out as a radcom_restart tag.

file_format: 1
