id: variable_radcom_recorded_waveform
label: Waveform from Recording
category: '[RadCom]/Waveform'
flags: [show_id, python]

parameters:
- id: path
  label: Recording
  dtype: file_open

value: ${ recordings.Recording(path).waveform() }

templates:
  imports: from gnuradio.radcom import recordings
  var_make: self.${id} = ${id} = recordings.Recording(${path}).waveform()

documentation: |-
  The waveform, period, sample rate and carrier that a recording holds, in place of a RadCom Waveform. Give this block the id "waveform".

  Recording: a recording made by gr-radcom, with or without its extension.

file_format: 1
