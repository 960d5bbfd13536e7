id: radcom_plan_view_sink
label: Plan View Display
category: '[RadCom]/Display'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Plan view
  hide: part
- id: max_range_m
  label: Max Range (m)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [auto]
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
- {id: tracks, domain: message}

asserts:
- ${ max_range_m >= 0 }
- ${ 0.01 <= update_time <= 3600 }

templates:
  imports: from gnuradio.radcom import gui as radcom_gui
  make: |-
    radcom_gui.plan_view_sink(${title}, ${max_range_m}, ${update_time})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_max_range(${max_range_m})

documentation: |-
  Shows a radar's tracks from above, with their trails. The radar needs two or more channels.

  Title: shown at the top.
  Max Range: auto grows to hold every track.
  Update Period: between redraws. Drawing never holds up the flowgraph.
  GUI Hint: the place in the window, as for any QT GUI block.

file_format: 1
