id: radcom_second_site
label: Second Site
category: '[RadCom]/Simulation'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: scene
  label: Scene
  dtype: raw
  default: simulation.Scene.default()
- id: baseline_m
  label: Baseline (m)
  dtype: real
  default: '50'
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '2'
- id: allan_deviation
  label: Allan Deviation
  dtype: real
  default: 1e-9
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {label: sent, domain: stream, dtype: complex}

outputs:
- {label: heard, domain: stream, dtype: complex, multiplicity: '${ channels }'}

asserts:
- ${ scene is None or isinstance(scene, simulation.Scene) }
- ${ 1 <= abs(baseline_m) <= 1e6 }
- ${ abs(clock_offset_ppm) <= 1000 }
- ${ 0 <= allan_deviation <= 1e-6 }
- ${ 1 <= channels <= 8 }
- ${ 0.01 <= spacing <= 100 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio.radcom import simulation
  make: simulation.second_site(${waveform}, ${scene}, ${baseline_m}, ${clock_offset_ppm}, ${allan_deviation}, channels=${channels}, spacing=${spacing}, seed=${seed})

documentation: |-
  What a radio hears that stands apart from the transmitter and has a crystal of its own: the direct path, and the echoes of a scene. It feeds a Bistatic Receiver.

  Waveform: the id of a RadCom Waveform.
  Scene: a simulation.Scene, with ranges and angles as the receiver sees them.
  Baseline: the transmitter's place along the line of antennas; negative on the first channel's side.
  Clock Offset: by how much the transmitter's crystal is fast. It sets the carrier's offset too.
  Allan Deviation: the wander of one crystal against the other.
  Channels: receive antennas in a line, 1 to 8.
  Spacing: between neighbouring antennas.
  Seed: of everything random.

file_format: 1
