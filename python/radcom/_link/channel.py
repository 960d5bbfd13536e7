"""The path between two radios, from GNU Radio's own channel model."""

from __future__ import annotations

import cmath
import math
import random

from gnuradio import blocks, channels, gr

from .._waveform import Waveform


def impaired_channel(
    waveform: Waveform, snr_db: float, carrier_offset: float, clock_offset_ppm: float, seed: int
) -> gr.hier_block2:
    """For unit pulses: noise at this E/N0, an offset in cycles per subpulse, a random phase."""
    draw = random.Random(seed)
    # The model's resampler skips the first three samples, so a delay comes before it.
    path = gr.hier_block2("impaired_channel", *[gr.io_signature(1, 1, gr.sizeof_gr_complex)] * 2)
    model = channels.channel_model(
        noise_voltage=math.sqrt(waveform.samples_per_pulse / 10 ** (snr_db / 10)),
        frequency_offset=carrier_offset / waveform.samples_per_subpulse,
        epsilon=1 + clock_offset_ppm * 1e-6,
        taps=[cmath.rect(1, draw.uniform(0, 2 * math.pi))],
        noise_seed=draw.randrange(1, 2**31),
    )
    path.connect(path, blocks.delay(gr.sizeof_gr_complex, draw.randrange(8, 32)), model, path)
    return path
