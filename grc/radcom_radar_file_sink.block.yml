id: radcom_radar_file_sink
label: Radar File Sink
category: '[RadCom]/Radar'
flags: [python]

parameters:
- id: folder
  label: Folder
  dtype: dir_select
  default: radar
- id: maps
  label: Keep Every Map
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- {id: in, domain: message}

asserts:
- ${ len(folder) > 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.radar_file_sink(${folder}, maps=${maps})

documentation: |-
  Saves a radar's detections, tracks, spectrogram, summary and pictures. Connect any of its ports to the one input.

  Folder: made if it is missing. The files are in it whenever the flowgraph has stopped.
  Keep Every Map: writes maps.npy. The default maps take 40 MB a second.

file_format: 1
