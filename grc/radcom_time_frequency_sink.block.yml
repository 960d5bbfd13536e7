id: radcom_time_frequency_sink
label: Time-Frequency Display
category: '[RadCom]/Display'
flags: [python, need_qt_gui]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: pri
  label: Pulse Period (samples)
  dtype: int
  default: '0'
  hide: part
- id: pulses
  label: Pulses Shown
  dtype: int
  default: '2'
- id: title
  label: Title
  dtype: string
  default: Pulses
  hide: part
- id: update_time
  label: Update Period (s)
  dtype: real
  default: '0.25'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex

asserts:
- ${ 1 <= samp_rate <= 1e12 }
- ${ pri >= 0 }
- ${ 1 <= pulses <= 1024 }
- ${ 0.01 <= update_time <= 3600 }

templates:
  imports: from gnuradio.radcom import gui as radcom_gui
  make: |-
    radcom_gui.time_frequency_sink(${waveform}, ${samp_rate}, ${pri}, ${pulses}, ${title}, ${update_time})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_samp_rate(${samp_rate})

documentation: |-
  Shows the tones of a few pulses against time: a spectrogram with a window of one subpulse, which is finer than the stock waterfall can go.

  Pulse Period: in samples; 0 is gapless.
  Pulses Shown: rounded up so that the view is a power of two of samples, at most 131,072.

  Drawing never holds up the stream.

file_format: 1
