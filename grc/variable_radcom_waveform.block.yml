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
- id: tone_step
  label: Tone Step (cycles/subpulse)
  dtype: int
  default: '1'
  hide: part
- id: first_tone
  label: First Tone (cycles/subpulse)
  dtype: raw
  default: None
  hide: part
- id: permute
  label: Permute
  dtype: bool
  default: 'True'
  hide: part

value: ${ radcom.Waveform(tones, psk_order, samples_per_subpulse, tone_step, first_tone, permute) }

asserts:
- ${ 2 <= tones <= 256 }
- ${ 1 <= psk_order <= 64 }
- ${ tone_step >= 1 }

templates:
  imports: from gnuradio import radcom
  var_make: self.${id} = ${id} = radcom.Waveform(${tones}, ${psk_order}, ${samples_per_subpulse}, ${tone_step}, ${first_tone}, ${permute})

documentation: |-
  The pulse that every RadCom block uses. Give this block the id "waveform", or put its id in their Waveform field.

  Tones: number of tones, and of subpulses.
  PSK Order: phases per subpulse; 1 leaves the data to the tone order alone.
  Subpulse: None gives 2 x Tones x Tone Step samples, so the band is half the sample rate.
  First Tone: None centres the band.
  Permute: No keeps the tones in ascending order.

file_format: 1
