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
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [from Waveform, gapless]
  hide: ${ 'part' if pri is None else 'none' }
- id: amplitude
  label: Amplitude
  dtype: real
  default: '1.0'

inputs:
- {label: symbols, domain: stream, dtype: byte}

outputs:
- {label: out, domain: stream, dtype: complex}

asserts:
- ${ pri in (None, 0) or waveform.samples_per_pulse <= pri <= 2**22 }
- ${ 0 <= amplitude <= 1e9 }

templates:
  imports: from gnuradio import radcom
  make: radcom.pulse_modulator(${waveform}, pri=${pri}, amplitude=${amplitude})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Symbols to constant-envelope pulses, with zeros in the gaps.

  Waveform: the id of a RadCom Waveform.
  Pulse Period: overrules the Waveform's; 0 is gapless.
  Amplitude: 1 is full scale. A change takes effect at the next pulse.

file_format: 1
