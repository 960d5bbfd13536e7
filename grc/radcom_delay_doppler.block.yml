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
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 5.8e9
- id: pri
  label: Pulse period (samples)
  dtype: int
  default: '0'
- id: pulses
  label: Pulses per map
  dtype: int
  default: '0'
  hide: ${ 'all' if form == 'single' else 'none' }
- id: delays
  label: Delays (samples)
  dtype: int
  default: '128'
- id: window
  label: Doppler window
  dtype: enum
  default: hann
  options: [hann, hamming, blackman, blackmanharris, none]
  option_labels: [Hann, Hamming, Blackman, Blackman-Harris, None]
  hide: ${ 'all' if form == 'single' else 'none' }
- id: form
  label: Form
  dtype: enum
  default: train
  options: [train, single]
  option_labels: [Coherent train, Single pulse]
- id: dopplers
  label: Doppler rows
  dtype: int
  default: '65'
  hide: ${ 'none' if form == 'single' else 'all' }
- id: doppler_step
  label: Doppler step (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if form == 'single' else 'all' }

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex}

outputs:
- {id: maps, domain: message, optional: true}

asserts:
- ${ samp_rate > 0 }
- ${ center_freq > 0 }
- ${ pri >= 0 }
- ${ 0 <= pulses <= 65536 }
- ${ 1 <= delays <= 16384 }
- ${ 1 <= dopplers <= 65536 }
- ${ doppler_step >= 0 }

templates:
  imports: from gnuradio import radcom
  make: >-
    radcom.delay_doppler(${waveform}, ${samp_rate}, ${center_freq}, pri=${pri},
    pulses=${ 0 if str(form) == 'single' else pulses }, delays=${delays}, window="${window}",
    form="${form}", dopplers=${dopplers}, doppler_step=${doppler_step})

documentation: |-
  The plain matched filter: every pulse is matched against its own echo. On real hardware use the Radar block, which also cancels leakage.

  The inputs are the stream sent and its echo, aligned, with the first pulse at sample 0. A pulse period of 0 means gapless pulses. With 0 pulses per map the block takes enough to resolve about 0.5 m/s.

  A coherent train gives one map per interval, by an FFT across its pulses. The single-pulse form gives one map per pulse, from a bank of Doppler-shifted filters; a step of 0 is a quarter cycle per pulse.

  Each map is a PDU of float32 power, row by row, with the axes range_m, doppler_hz and range_rate_mps in its dictionary. Approaching targets are in higher rows.

file_format: 1
