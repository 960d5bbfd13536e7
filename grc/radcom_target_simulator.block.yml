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
  label: Range rates (m/s)
  dtype: real_vector
  default: '[-15]'
- id: amplitudes
  label: Amplitudes
  dtype: complex_vector
  default: '[0.01]'
- id: samp_rate
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 5.8e9
- id: noise_power
  label: Noise power (per sample)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: moving
  label: Ranges
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Moving', 'Held']

inputs:
- {label: sent, domain: stream, dtype: complex}

outputs:
- {label: echo, domain: stream, dtype: complex}

asserts:
- ${ samp_rate > 0 }
- ${ center_freq > 0 }
- ${ len(ranges_m) == len(range_rates_mps) == len(amplitudes) }
- ${ noise_power >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import radcom
  make: >-
    radcom.target_simulator(${ranges_m}, ${range_rates_mps}, ${amplitudes}, ${samp_rate},
    ${center_freq}, noise_power=${noise_power}, seed=${seed}, moving=${moving})
  callbacks:
  - set_targets(${ranges_m}, ${range_rates_mps}, ${amplitudes})
  - set_noise_power(${noise_power})

documentation: |-
  The echo of a stream from point targets, with fractional delay, Doppler and seeded noise. The three lists have one entry per target. Range rates are negative when approaching, and leakage is a target at range 0.

  Held ranges keep their Doppler shifts but do not move, which suits sliders.

file_format: 1
