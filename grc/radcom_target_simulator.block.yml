id: radcom_target_simulator
label: Target Simulator
category: '[RadCom]/Simulation'
flags: [python]

parameters:
- id: ranges_m
  label: Ranges (m)
  dtype: real_vector
  default: '[150]'
- id: range_rates_mps
  label: Range Rates (m/s)
  dtype: real_vector
  default: '[-15]'
- id: amplitudes
  label: Amplitudes
  dtype: complex_vector
  default: '[0.01]'
- id: angles_deg
  label: Angles (deg)
  dtype: raw
  default: None
  options: [None]
  option_labels: [all 0]
  hide: ${ 'none' if channels > 1 else 'all' }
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
- id: noise_power
  label: Noise Power
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: moving
  label: Targets Move
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ center_freq is None or 1 <= center_freq <= 1e15 }
- ${ len(ranges_m) == len(range_rates_mps) == len(amplitudes) }
- ${ min(ranges_m, default=0) >= 0 }
- ${ angles_deg is None or len(angles_deg) == len(ranges_m) }
- ${ noise_power >= 0 }
- ${ seed >= 0 }
- ${ 1 <= channels <= 8 }
- ${ 0.01 <= spacing <= 100 }

templates:
  imports: from gnuradio import radcom
  make: radcom.target_simulator(${ranges_m}, ${range_rates_mps}, ${amplitudes}, ${ '(%s).rate()' % waveform if str(samp_rate) == 'None' else samp_rate }, ${ '(%s).carrier()' % waveform if str(center_freq) == 'None' else center_freq }, noise_power=${noise_power}, seed=${seed}, moving=${moving}, angles_deg=${angles_deg}, channels=${channels}, spacing=${spacing})
  callbacks:
  - set_targets(${ranges_m}, ${range_rates_mps}, ${amplitudes}, ${angles_deg})
  - set_noise_power(${noise_power})
  - set_center_freq(${ '(%s).carrier()' % waveform if str(center_freq) == 'None' else center_freq })

documentation: |-
  The echo of a stream from point targets, with fractional delay, Doppler and seeded noise.

  Ranges: one for each target. Leakage is a target at range 0.
  Range Rates: negative when approaching.
  Amplitudes: each echo over what was sent.
  Angles: from broadside.
  Sample Rate: overrules the Waveform's.
  Carrier: overrules the Waveform's. A change at run time is followed.
  Waveform: the id of a RadCom Waveform, for the sample rate and the carrier.
  Noise Power: per sample.
  Seed: of everything random.
  Targets Move: with No they keep their ranges and their Doppler shifts, which suits sliders.
  Channels: receive antennas in a line, 1 to 8. Two or more give angles.
  Spacing: between neighbouring antennas. Above 0.5, wide angles are ambiguous.

file_format: 1
