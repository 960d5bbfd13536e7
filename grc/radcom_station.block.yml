id: radcom_station
label: Station
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: role
  label: Role
  dtype: string
  default: leader
  options: [leader, follower]
- id: station_id
  label: Station Id
  dtype: raw
  default: None
  options: [None]
  option_labels: [by role]
  hide: ${ 'part' if station_id is None else 'none' }
- id: peer_id
  label: Peer Id
  dtype: raw
  default: None
  options: [None]
  option_labels: [by role]
  hide: ${ 'part' if peer_id is None else 'none' }
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.3'
- id: packet_size
  label: Packet Size (bytes)
  dtype: int
  default: '256'
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: 2**17
  hide: part
- id: lead_time
  label: Lead Time (s)
  dtype: real
  default: '0.2'
  hide: part
- id: calibrated_delay
  label: Calibrated Delay (samples)
  dtype: raw
  default: None
  hide: part
  options: [None]
  option_labels: [none]
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'none' if channels > 1 else 'part' }
- id: heard
  label: Heard Outputs
  dtype: bool
  default: 'False'
  hide: part

inputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ channels }'}
- {id: send, domain: message, optional: true}
- {id: async_msgs, domain: message, optional: true}

outputs:
- {label: tx, domain: stream, dtype: complex}
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex, multiplicity: '${ channels }'}
- {label: heard, domain: stream, dtype: complex, multiplicity: '${ channels if heard else 1 }', hide: '${ not heard }', optional: '${ not heard }'}
- {id: pdus, domain: message, optional: true}

asserts:
- ${ role in ('leader', 'follower') }
- ${ station_id is None or 1 <= station_id <= 65535 }
- ${ peer_id is None or 1 <= peer_id <= 65535 }
- ${ waveform.period() >= 2 * waveform.samples_per_pulse + 64 }
- ${ 0 <= amplitude <= 1 }
- ${ 0 < packet_size <= 1024 }
- ${ queue_bytes > 0 }
- ${ 0.001 <= lead_time <= 10 }
- ${ calibrated_delay is None or -32 <= calibrated_delay <= 4096 }
- ${ 1 <= channels <= 8 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.station(${waveform}, ${role}, station_id=${station_id}, peer_id=${peer_id}, amplitude=${amplitude}, packet_size=${packet_size}, queue_bytes=${queue_bytes}, lead_time=${lead_time}, calibrated_delay=${calibrated_delay}, channels=${channels}, heard=${heard})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  One of two stations that share a pulse period. It takes the place of a Transmitter, a Receiver and a Radio Aligner: packets go both ways and are acknowledged, and the Radar behind it does not see the other station. It needs a USRP, with "No Sync" in both USRP blocks. Nothing on the air is authenticated or encrypted.

  Waveform: the id of a RadCom Waveform, the same in both stations. Set its Pulse Period to four pulse lengths: 512 for the default pulse.
  Role: one station leads, and the other follows its timing.
  Station Id: this station's address; by default 1 for the leader and 2 for the follower.
  Peer Id: the other station's. Other frames are ignored.
  Amplitude: of the pulses; full scale is 1.
  Packet Size: the bytes of a packet that one frame carries. Longer packets are cut up and joined again.
  Queue: the bytes that may wait. PDUs beyond them are dropped and counted.
  Lead Time: how far ahead a start of the transmitter is planned.
  Calibrated Delay: the figure from radcom calibrate, for when there is too little leakage to measure.
  Channels: receive channels, 1 to 8.
  Heard Outputs: adds each channel with the station's own pulses hidden.

  rx: from the radio's source.
  send: PDUs of 1 to 65,535 bytes. They come out of the other station's pdus, once and in order.
  async_msgs: from the USRP Sink's port of that name.
  tx: to the radio's sink. Leave the sink's TSB tag name empty.
  sent, echo: to the Radar. Keep its Delays within half the period, less the pulse and 16 samples: 112 by default.

file_format: 1
