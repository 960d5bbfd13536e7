id: radcom_scene_simulator
label: Scene Simulator
category: '[RadCom]/Simulation'
flags: [python]

parameters:
- id: scene
  label: Scene
  dtype: raw
  default: simulation.Scene.default()
- id: samp_rate
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 5.8e9
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {label: sent, domain: stream, dtype: complex}

outputs:
- {label: echo, domain: stream, dtype: complex}

asserts:
- ${ samp_rate > 0 }
- ${ center_freq > 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio.radcom import simulation
  make: simulation.scene_simulator(${scene}, ${samp_rate}, ${center_freq}, seed=${seed})
  callbacks:
  - set_scene(${scene})

documentation: |-
  The echo of a stream from moving targets, static clutter and leakage, with noise. Strengths follow the radar equation.

  The default scene is a car and a walker under 50 dB of leakage. Another would be
  simulation.Scene([simulation.Target(range_m=200, range_rate_mps=-20, rcs_m2=10)], leakage_db=50, clutter=20)

file_format: 1
