id: radcom_scene_simulator
label: Scene Simulator
category: '[RadCom]/Simulation'
flags: [python]

parameters:
- id: scene
  label: Scene
  dtype: raw
  default: simulation.Scene.default()
- id: radio
  label: Radio
  dtype: raw
  default: None
  options: [None, '"ideal"', '"b210"']
  option_labels: [as in the Scene, ideal, like a B210]
- id: wind_mps
  label: Wind (m/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [as in the Scene]
  hide: ${ 'part' if wind_mps is None else 'none' }
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }
- id: center_freq
  label: Carrier (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if center_freq is None else 'none' }
- id: waveform
  label: Waveform
  dtype: ${ 'raw' if samp_rate is None or center_freq is None else 'string' }
  default: waveform
  hide: ${ 'part' if samp_rate is None or center_freq is None else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'none' if channels > 1 else 'part' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: ${ 'none' if channels > 1 else 'all' }

inputs:
- {label: sent, domain: stream, dtype: complex}

outputs:
- {label: echo, domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- ${ scene is None or isinstance(scene, simulation.Scene) }
- ${ wind_mps is None or 0 <= wind_mps <= 50 }
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ center_freq is None or 1 <= center_freq <= 1e15 }
- ${ seed >= 0 }
- ${ 1 <= channels <= 8 }
- ${ 0.01 <= spacing <= 100 }

templates:
  imports: from gnuradio.radcom import simulation
  make: simulation.scene_simulator(${scene}, ${ '(%s).rate()' % waveform if str(samp_rate) == 'None' else samp_rate }, ${ '(%s).carrier()' % waveform if str(center_freq) == 'None' else center_freq }, seed=${seed}, channels=${channels}, spacing=${spacing}, radio=${radio}, wind_mps=${wind_mps})
  callbacks:
  - set_scene(${scene}, ${radio}, ${wind_mps}, restart=False)
  - set_center_freq(${ '(%s).carrier()' % waveform if str(center_freq) == 'None' else center_freq })

documentation: |-
  The echo of a stream from walkers, cars, clutter and leakage, through a radio with noise and faults. Strengths follow the radar equation.

  Scene: a simulation.Scene. The default is a car and a walker under 50 dB of leakage.
  Radio: the faults of the radio; also a simulation.Impairments.
  Wind: half of the clutter sways in it. It may change at run time, and the targets go on.
  Sample Rate: overrules the Waveform's.
  Carrier: overrules the Waveform's. A change at run time is followed.
  Waveform: the id of a RadCom Waveform, for the sample rate and the carrier.
  Seed: of everything random.
  Channels: receive antennas in a line, 1 to 8. Two or more give angles.
  Spacing: between neighbouring antennas. Above 0.5, wide angles are ambiguous.

  A scene of your own:
  simulation.Scene([simulation.Target(80, -1.4, rcs_m2=0.5, kind="walker", angle_deg=20)], leakage_db=50, clutter=20)

file_format: 1
