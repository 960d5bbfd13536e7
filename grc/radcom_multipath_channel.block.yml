id: radcom_multipath_channel
label: Multipath Channel
category: '[RadCom]/Simulation'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: snr_db
  label: E/N0 (dB)
  dtype: raw
  default: '30'
  options: [None]
  option_labels: [no noise]
- id: profile
  label: Profile
  dtype: enum
  default: tdl-a
  options: [flat, rayleigh, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e]
  option_labels: [Line of sight, Rayleigh, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
- id: delay_spread_s
  label: Delay Spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if 'tdl' in profile else 'all' }
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '30'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: carrier_offset_hz
  label: Carrier Offset (Hz)
  dtype: real
  default: '0'
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '0'
- id: taps
  label: Taps
  dtype: raw
  default: None
  options: [None]
  option_labels: [none]
  hide: ${ 'part' if profile == 'flat' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: raw
  default: None
  options: [None]
  option_labels: [from Waveform]
  hide: ${ 'part' if samp_rate is None else 'none' }

inputs:
- {label: in, domain: stream, dtype: complex}

outputs:
- {label: out, domain: stream, dtype: complex, multiplicity: '${ antennas }'}

asserts:
- ${ snr_db is None or -200 <= snr_db <= 200 }
- ${ delay_spread_s >= 0 }
- ${ 0 <= doppler_hz <= waveform.rate(samp_rate) / 100 }
- ${ 1 <= antennas <= 16 }
- ${ abs(carrier_offset_hz) <= waveform.rate(samp_rate) / 2 }
- ${ abs(clock_offset_ppm) <= 1e4 }
- ${ seed >= 0 }
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }

templates:
  imports: from gnuradio.radcom import simulation
  make: simulation.multipath_channel(${waveform}, ${snr_db}, "${profile}", ${delay_spread_s}, ${doppler_hz}, ${antennas}, ${carrier_offset_hz}, ${clock_offset_ppm}, ${ taps if str(profile) == 'flat' else None }, ${seed}, ${samp_rate})
  callbacks:
  - set_snr_db(${snr_db})
  - set_delay_spread_s(${delay_spread_s})
  - set_doppler_hz(${doppler_hz})
  - set_carrier_offset_hz(${carrier_offset_hz})
  - set_clock_offset_ppm(${clock_offset_ppm})

documentation: |-
  The path between two radios: echoes that fade with motion, offsets of carrier and clock, and noise. Each antenna gets an output, and fades on its own.

  Waveform: the id of a RadCom Waveform.
  E/N0: the mean energy of a unit-amplitude pulse over the noise density, per antenna.
  Profile: a line of sight alone, one fading path, or one of 3GPP's tapped delay lines.
  Delay Spread: RMS: about 30 ns in a room, and 300 ns in a street.
  Doppler: the largest shift: speed over wavelength, 19 Hz for each m/s at 5.8 GHz.
  Antennas: receive antennas, 1 to 16.
  Carrier Offset: between the two radios.
  Clock Offset: between their sample clocks.
  Taps: complex gains one sample apart, such as a measured response.
  Seed: of everything random.
  Sample Rate: overrules the Waveform's.

file_format: 1
