id: radcom_delay_doppler_sink
label: Delay-Doppler Display
category: '[RadCom]/Display'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Radar
  hide: part
- id: dynamic_range_db
  label: Dynamic Range (dB)
  dtype: real
  default: '50'
- id: max_range_m
  label: Max Range (m)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [all]
  hide: ${ 'none' if max_range_m else 'part' }
- id: max_speed_mps
  label: Max Speed (m/s)
  dtype: real
  default: '50'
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
- {domain: message, id: maps}
- {domain: message, id: detections, optional: true}
- {domain: message, id: tracks, optional: true}

asserts:
- ${ 1 <= dynamic_range_db <= 300 }
- ${ max_range_m >= 0 and max_speed_mps >= 0 }
- ${ 0.01 <= update_time <= 3600 }

templates:
  imports: from gnuradio.radcom import gui as radcom_gui
  make: |-
    radcom_gui.delay_doppler_sink(${title}, ${dynamic_range_db}, ${max_range_m}, ${max_speed_mps}, ${update_time})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_dynamic_range(${dynamic_range_db})
  - set_limits(${max_range_m}, ${max_speed_mps})

documentation: |-
  Shows a radar's newest map in metres and m/s, with detections as circles and tracks as labelled trails. A grey band marks the speeds that are taken for clutter. Approaching targets have a negative range rate. Drag to pan and scroll to zoom.

  Title: shown at the top.
  Dynamic Range: the span of the colour scale, which starts at the median.
  Max Range: how much of the map to show.
  Max Speed: the same for speeds.
  Update Period: between redraws. Drawing never holds up the flowgraph.
  GUI Hint: the place in the window, as for any QT GUI block.

file_format: 1
