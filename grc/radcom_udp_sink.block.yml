id: radcom_udp_sink
label: UDP Packet Sink
category: '[RadCom]/Radio'
flags: [python]

parameters:
- id: port
  label: Port
  dtype: int
  default: '5001'
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1

inputs:
- {id: pdus, domain: message}

asserts:
- ${ 1 <= port <= 65535 }
- ${ len(host) > 0 }

templates:
  imports: from gnuradio.radcom import radios
  make: radios.udp_sink(${port}, ${host})

documentation: |-
  Each of the Receiver's packets goes out as one UDP datagram. It never waits, and counts what it could not send.

  Port: to send to.
  Host: the address to send to.

file_format: 1
