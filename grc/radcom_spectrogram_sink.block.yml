id: radcom_spectrogram_sink
label: Micro-Doppler Display
category: '[RadCom]/Display'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Micro-Doppler
  hide: part
- id: seconds
  label: History (s)
  dtype: real
  default: '4'
- id: dynamic_range_db
  label: Dynamic Range (dB)
  dtype: real
  default: '40'
- id: max_speed_mps
  label: Max Speed (m/s)
  dtype: real
  default: '10'
  options: ['0']
  option_labels: [all]
- id: update_time
  label: Update Period (s)
  dtype: real
  default: '0.1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {id: spectrograms, domain: message}

asserts:
- ${ 0.01 <= seconds <= 3600 }
- ${ 1 <= dynamic_range_db <= 300 }
- ${ max_speed_mps >= 0 }
- ${ 0.01 <= update_time <= 3600 }

templates:
  imports: from gnuradio.radcom import gui as radcom_gui
  make: |-
    radcom_gui.spectrogram_sink(${title}, ${seconds}, ${dynamic_range_db}, ${max_speed_mps}, ${update_time})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_dynamic_range(${dynamic_range_db})
  - set_max_speed(${max_speed_mps})

documentation: |-
  Shows the speeds within a target against time, such as those of limbs and wheels. The Radar block chooses the track or the range.

  Title: shown at the top.
  History: how far back it shows.
  Dynamic Range: the span of the colour scale, which starts at the median.
  Max Speed: the speeds to show.
  Update Period: between redraws. Drawing never holds up the flowgraph.
  GUI Hint: the place in the window, as for any QT GUI block.

file_format: 1
