id: variable_radcom_waveform
label: RadCom Waveform
category: '[RadCom]/Waveform'
flags: [show_id, python]

parameters:
- id: tones
  label: Tones
  dtype: int
  default: '8'
- id: psk_order
  label: PSK Order
  dtype: int
  default: '4'
- id: samples_per_subpulse
  label: Subpulse (samples)
  dtype: raw
  default: None
  options: [None]
  option_labels: [auto]
  hide: ${ 'part' if samples_per_subpulse is None else 'none' }
- id: tone_step
  label: Tone Step (cycles/subpulse)
  dtype: int
  default: '1'
  hide: part
- id: first_tone
  label: First Tone (cycles/subpulse)
  dtype: raw
  default: None
  options: [None]
  option_labels: [auto]
  hide: part
- id: permute
  label: Permute
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: pri
  label: Pulse Period (samples)
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [twice the pulse, gapless]
- id: samp_rate
  label: Sample Rate (S/s)
  dtype: real
  default: 20e6
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 5.8e9

value: ${ radcom.Waveform(tones, psk_order, samples_per_subpulse, tone_step, first_tone, permute, 2 * tones * (samples_per_subpulse or 2 * tones * tone_step) if pri is None else pri, samp_rate, center_freq) }

asserts:
- ${ 2 <= tones <= 256 }
- ${ 1 <= psk_order <= 64 }
- ${ tone_step >= 1 }
- ${ tones * tone_step <= (samples_per_subpulse or 2 * tones * tone_step) <= 2**20 / tones }
- ${ first_tone is None or -(samples_per_subpulse or 2 * tones * tone_step) / 2 <= first_tone < (samples_per_subpulse or 2 * tones * tone_step) / 2 - tone_step * (tones - 1) }
- ${ pri in (None, 0) or tones * (samples_per_subpulse or 2 * tones * tone_step) <= pri <= 2**22 }
- ${ 1e-3 <= samp_rate <= 1e12 }
- ${ 1 <= center_freq <= 1e15 }

# No keyword arguments here: Companion would take their names for variables.
templates:
  imports: from gnuradio import radcom
  var_make: |-
    self.${id} = ${id} = radcom.Waveform(${tones}, ${psk_order}, ${samples_per_subpulse}, ${tone_step}, ${first_tone}, ${permute}, None, ${samp_rate}, ${center_freq})
    self.${id} = ${id} = ${id}.replace(**{"pri": ${ '2 * %s.samples_per_pulse' % id if str(pri) == 'None' else pri }})
  callbacks:
  - 'self.set_${id}(self.get_${id}().replace(**{"center_freq": ${center_freq}}))'

documentation: |-
  The pulse, its period, the sample rate and the carrier, for every RadCom block. Give this block the id "waveform", or put its id in their Waveform field. The defaults are those of the radcom command.

  Tones: the number of tones, and of subpulses.
  PSK Order: phases per subpulse; 1 leaves the data to the tone order alone.
  Subpulse: auto is 2 x Tones x Tone Step, so that the band is half the sample rate.
  Tone Step: between neighbouring tones.
  First Tone: auto centres the band.
  Permute: No keeps the tones in ascending order.
  Pulse Period: from one pulse to the next; 0 is gapless.
  Sample Rate: of every stream of pulses.
  Carrier: the only one that can change at run time; radars and simulators follow it.

file_format: 1
