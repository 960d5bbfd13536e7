id: radcom_delay_doppler
label: Delay-Doppler Map
category: '[RadCom]/Radar'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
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
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
- id: pulses
  label: Pulses per Map
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [auto]
  hide: ${ 'all' if form == 'single' else 'none' }
- id: delays
  label: Delays (samples)
  dtype: int
  default: '128'
- id: window
  label: Doppler Window
  dtype: enum
  default: hann
  options: [hann, hamming, blackman, blackmanharris, none]
  option_labels: [Hann, Hamming, Blackman, Blackman-Harris, None]
  hide: ${ 'all' if form == 'single' else 'part' }
- id: form
  label: Form
  dtype: enum
  default: train
  options: [train, single]
  option_labels: [Coherent train, Single pulse]
- id: dopplers
  label: Doppler Rows
  dtype: int
  default: '65'
  hide: ${ 'none' if form == 'single' else 'all' }
- id: doppler_step
  label: Doppler Step (Hz)
  dtype: real
  default: '0'
  options: ['0']
  option_labels: [auto]
  hide: ${ 'none' if form == 'single' else 'all' }

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex}

outputs:
- {id: maps, domain: message, optional: true}

asserts:
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ center_freq is None or 1 <= center_freq <= 1e15 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 0 <= pulses <= 65536 }
- ${ 1 <= delays <= 16384 }
- ${ 1 <= dopplers <= 65536 }
- ${ (dopplers if form == 'single' else pulses) * delays <= 2**25 }
- ${ doppler_step >= 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.delay_doppler(${waveform}, ${samp_rate}, ${center_freq}, pri=${pri}, pulses=${ 0 if str(form) == 'single' else pulses }, delays=${delays}, window="${window}", form="${form}", dopplers=${dopplers}, doppler_step=${doppler_step})
  callbacks:
  - set_center_freq((${waveform}).carrier(${center_freq}))

documentation: |-
  The plain matched filter on the stream sent and its echo. On real hardware use the Radar block, which also cancels leakage.

  Waveform: the id of a RadCom Waveform.
  Sample Rate: overrules the Waveform's.
  Carrier: overrules the Waveform's. A change at run time is followed.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Pulses per Map: auto takes enough to resolve about 0.5 m/s.
  Delays: the columns of the map.
  Doppler Window: across the pulses of a map.
  Form: a coherent train gives one map per interval, by an FFT across its pulses. The single-pulse form gives one per pulse, from a bank of shifted filters.
  Doppler Rows: of a single-pulse map.
  Doppler Step: between those rows; auto is a quarter cycle per pulse.

  Each map is a PDU of float32 power, row by row, with the axes range_m, doppler_hz and range_rate_mps in its dictionary. Approaching targets are in higher rows.

file_format: 1
