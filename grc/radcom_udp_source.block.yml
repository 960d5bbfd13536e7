id: radcom_udp_source
label: UDP Packet Source
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: port
  label: Port
  dtype: int
  default: '5000'
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1

outputs:
- {id: pdus, domain: message}

asserts:
- ${ 0 <= port <= 65535 }
- ${ len(host) > 0 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.udp_source(${port}, ${host})

documentation: |-
  Each UDP datagram that arrives becomes one packet, for the Transmitter. What it must drop is counted.

  Port: to listen on.
  Host: the address to listen on. Whoever can reach it can transmit, so change it only on a network that you trust.

file_format: 1
