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
- {domain: stream, dtype: complex}

asserts:
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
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

  Waveform: the id of a RadCom Waveform.
  Sample Rate: overrules the Waveform's.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Pulses Shown: rounded up so that the view is a power of two of samples, at most 131,072.
  Title: shown at the top.
  Update Period: between redraws. Drawing never holds up the flowgraph.
  GUI Hint: the place in the window, as for any QT GUI block.

file_format: 1
