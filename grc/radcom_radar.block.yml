id: radcom_radar
label: Radar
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
- id: clutter
  label: Cancel clutter
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
- id: keep_static
  label: Static targets
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Shown', 'Removed']
  hide: ${ 'part' if clutter else 'all' }
- id: pfa
  label: False alarms per cell
  dtype: real
  default: 1e-8
- id: detector
  label: CFAR
  dtype: enum
  default: os
  options: [os, ca]
  option_labels: [Ordered statistic, Cell averaging]
  hide: part
- id: delay_offset
  label: Hardware delay (samples)
  dtype: real
  default: '0'
  hide: part

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex}

outputs:
- {id: maps, domain: message, optional: true}
- {id: detections, domain: message, optional: true}
- {id: tracks, domain: message, optional: true}

asserts:
- ${ samp_rate > 0 }
- ${ center_freq > 0 }
- ${ pri >= 0 }
- ${ 0 <= pulses <= 65536 }
- ${ 1 <= delays <= 16384 }
- ${ 1e-30 <= pfa <= 0.1 }

templates:
  imports: from gnuradio import radcom
  make: >-
    radcom.radar(${waveform}, ${samp_rate}, ${center_freq}, pri=${pri}, pulses=${pulses},
    delays=${delays}, window="${window}", clutter=${clutter}, pfa=${pfa}, detector="${detector}",
    keep_static=${keep_static}, delay_offset=${delay_offset})
  callbacks:
  - set_pfa(${pfa})
  - set_delay_offset(${delay_offset})

documentation: |-
  Cancels leakage, static clutter and the sidelobes of strong movers, then maps, detects and tracks.

  The inputs are the stream sent and its echo, aligned, with the first pulse at sample 0. A pulse period of 0 means gapless pulses. With 0 pulses per map the block takes enough to resolve about 0.5 m/s.

  Each port gets one PDU per interval. A map is float32 power, row by row, with its axes in the dictionary. Detections and confirmed tracks are columns in the dictionary (range_m, range_rate_mps, snr_db and more), strongest first. Range rates are negative when approaching.

  The hardware delay is taken off every range. The block waits for subscribers that fall behind.

file_format: 1
