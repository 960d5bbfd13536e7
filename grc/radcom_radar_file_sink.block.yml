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
  label: Keep every map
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
  Saves a radar's results. Connect its maps, detections and tracks to the one input.

  The folder is made if it is missing. detections.csv, tracks.csv, map.png and, if every map is kept, maps.npy appear in it when the flowgraph stops. The default maps take 40 MB a second.

file_format: 1
