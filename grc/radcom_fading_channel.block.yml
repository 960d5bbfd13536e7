id: radcom_fading_channel
label: Fading Channel
category: '[RadCom]/Simulation'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: kind
  label: Fading
  dtype: enum
  default: rayleigh
  options: [rayleigh, rician, awgn]
  option_labels: [Rayleigh, Rician, None (AWGN)]
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: k_factor
  label: K Factor (ratio)
  dtype: real
  default: '2.5'
  hide: ${ 'none' if kind == 'rician' else 'all' }
- id: rho
  label: Antenna Correlation
  dtype: real
  default: '0.0'
  hide: ${ 'all' if kind == 'awgn' else 'none' if antennas > 1 else 'part' }
- id: snr_db
  label: E/N0 (dB)
  dtype: real
  default: '25.0'
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
- id: pulses_per_fade
  label: Fade Length (pulses)
  dtype: int
  default: '1'
  hide: ${ 'all' if kind == 'awgn' else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ antennas }'}

asserts:
- ${ 1 <= antennas <= 16 }
- ${ 0 <= k_factor <= 1e4 }
- ${ 0 <= rho <= 1 }
- ${ -200 <= snr_db <= 200 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 1 <= pulses_per_fade <= 2**30 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio.radcom import simulation, theory
  make: |-
    simulation.fading_channel(
        ${waveform},
    % if kind == 'rician':
        theory.Channel.rician(${k_factor}, ${antennas}, ${rho}),
    % elif kind == 'rayleigh':
        theory.Channel.rayleigh(${antennas}, ${rho}),
    % else:
        theory.Channel.awgn(${antennas}),
    % endif
        ${snr_db}, ${pri}, ${pulses_per_fade}, ${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  The paper's channel: flat block fading and white noise, with one output for each antenna. For the Receiver, use the Multipath Channel.

  Waveform: the id of a RadCom Waveform.
  Fading: the same on every tone, and drawn anew for each fade.
  Antennas: receive antennas, 1 to 16.
  K Factor: the power of the line of sight over that of the scatter.
  Antenna Correlation: antennas i and j correlate by this value to the power |i - j|.
  E/N0: the mean energy of a unit-amplitude pulse over the noise density, per antenna.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Fade Length: pulse periods until the gains are drawn anew.
  Seed: of everything random.

  Output 0 carries each fade's gains in a radcom_channel tag, which the Correlator Bank takes as its channel.

file_format: 1
