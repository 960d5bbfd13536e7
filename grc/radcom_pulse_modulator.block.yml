id: radcom_pulse_modulator
label: Pulse Modulator
category: '[RadCom]/Waveform'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: pri
  label: Pulse Period (samples)
  dtype: int
  default: '0'
- id: amplitude
  label: Amplitude (1 is full scale)
  dtype: real
  default: '1.0'

inputs:
- {label: symbols, domain: stream, dtype: byte}

outputs:
- {label: out, domain: stream, dtype: complex}

asserts:
- ${ pri == 0 or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ amplitude >= 0 }

templates:
  imports: from gnuradio import radcom
  make: radcom.pulse_modulator(${waveform}, pri=${pri}, amplitude=${amplitude})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Symbols to constant-envelope pulses.

  Pulse Period: samples from one pulse to the next, with zeros in the gap; 0 is gapless.
  Amplitude: a change takes effect at the next pulse.

file_format: 1
