id: radcom_status_display
label: Status Display
category: '[RadCom]/Display'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Status
  hide: part
- id: update_time
  label: Update Period (s)
  dtype: real
  default: '0.5'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

asserts:
- ${ 0.01 <= update_time <= 3600 }

templates:
  imports: from gnuradio.radcom import gui as radcom_gui
  make: |-
    radcom_gui.status_display(self, ${title}, ${update_time})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows lock, E/N0, packets, loss and throughput for each Receiver in the flowgraph, and level, clipping and faults for each Receive Monitor, Radio Aligner and Radar. It finds them by itself, and has no ports. A reading is red while it is getting worse.

  Title: shown at the top.
  Update Period: between redraws. Drawing never holds up the flowgraph.
  GUI Hint: the place in the window, as for any QT GUI block.

file_format: 1
