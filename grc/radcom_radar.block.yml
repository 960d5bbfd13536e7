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
  hide: part
- id: clutter
  label: Cancel Clutter
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: keep_static
  label: Show Static Echoes
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if clutter else 'all' }
- id: pfa
  label: False Alarms per Cell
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
  label: Hardware Delay (samples)
  dtype: real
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
- id: channel_gains
  label: Channel Gains
  dtype: raw
  default: None
  options: [None]
  option_labels: [uncalibrated]
  hide: ${ 'none' if channels > 1 else 'all' }
- id: focus_track
  label: Spectrogram Track
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [strongest]
  hide: part
- id: focus_range_m
  label: Spectrogram Range (m)
  dtype: raw
  default: None
  options: [None]
  option_labels: [follow the track]
  hide: ${ 'part' if focus_range_m is None else 'none' }
- id: threads
  label: Threads
  dtype: int
  default: '0'
  options: ['0']
  option_labels: [auto]
  hide: part
- id: live
  label: When Behind
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Wait, Skip intervals]
- id: baseline
  label: Baseline (m)
  dtype: real
  default: '0'
  hide: ${ 'none' if baseline else 'part' if channels > 1 else 'all' }

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex, multiplicity: '${ channels }'}

outputs:
- {id: maps, domain: message, optional: true}
- {id: detections, domain: message, optional: true}
- {id: tracks, domain: message, optional: true}
- {id: spectrograms, domain: message, optional: true}

asserts:
- ${ samp_rate is None or 1e-3 <= samp_rate <= 1e12 }
- ${ center_freq is None or 1 <= center_freq <= 1e15 }
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 0 <= pulses <= 65536 }
- ${ 1 <= delays <= 16384 }
- ${ pulses * delays <= 2**25 }
- ${ not clutter or pulses == 0 or pulses >= 4 }
- ${ not clutter or delays <= 4096 }
- ${ 1e-30 <= pfa <= 0.1 }
- ${ abs(delay_offset) <= 16384 }
- ${ 1 <= channels <= 8 }
- ${ 0.01 <= spacing <= 100 }
- ${ channel_gains is None or len(channel_gains) == channels }
- ${ focus_track >= 0 }
- ${ 0 <= threads <= 64 }
- ${ -1e8 <= baseline <= 1e8 }

templates:
  imports: from gnuradio import radcom
  make: radcom.radar(${waveform}, ${samp_rate}, ${center_freq}, pri=${pri}, pulses=${pulses}, delays=${delays}, window="${window}", clutter=${clutter}, pfa=${pfa}, detector="${detector}", keep_static=${keep_static}, delay_offset=${delay_offset}, channels=${channels}, spacing=${spacing}, channel_gains=${channel_gains}, focus_track=${focus_track}, focus_range_m=${focus_range_m}, threads=${threads}, live=${live}, baseline=${baseline})
  callbacks:
  - set_pfa(${pfa})
  - set_delay_offset(${delay_offset})
  - set_center_freq((${waveform}).carrier(${center_freq}))
  - set_channel_gains(${channel_gains})
  - set_focus(${focus_track}, ${focus_range_m})

documentation: |-
  Cancels leakage and clutter, then maps, detects and tracks. The inputs are the stream sent and its echoes, aligned.

  Waveform: the id of a RadCom Waveform.
  Sample Rate: overrules the Waveform's.
  Carrier: overrules the Waveform's. A change at run time is followed.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Pulses per Map: auto takes enough to resolve about 0.5 m/s.
  Delays: the columns of the map.
  Doppler Window: across the pulses of a map.
  Cancel Clutter: removes leakage, static echoes, the radio's faults and interference.
  Show Static Echoes: puts them back on the map, at zero speed.
  False Alarms per Cell: sets the threshold.
  CFAR: how the noise around a cell is judged.
  Hardware Delay: taken off every range. After a Radio Aligner it is 0, and after a Bistatic Receiver it is that block's Delay Offset.
  Channels: receive antennas in a line, 1 to 8. Two or more give angles.
  Spacing: between neighbouring antennas. Above 0.5, wide angles are ambiguous.
  Channel Gains: one complex gain for each channel, as radcom calibrate measures them.
  Spectrogram Track: the id of the track whose speeds are shown.
  Spectrogram Range: a fixed range to show instead.
  Threads: intervals that are processed at once.
  When Behind: with a radio, skip: the radar then never makes it lose samples.
  Baseline: after a Bistatic Receiver, the transmitter's place along the line of antennas, for positions. It is negative on the first channel's side.

  Each port gets one PDU per interval. A map is float32 power, row by row, with its axes in the dictionary. Detections and tracks are columns in the dictionary (range_m, range_rate_mps, snr_db and more), strongest first. Range rates are negative when approaching.

file_format: 1
