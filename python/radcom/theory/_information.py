"""How many bits a pulse can carry through white noise."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._limits import whole
from .._soft import batches, weigh_pulses
from .._waveform import Waveform
from ._arrays import Floats, linear_snr
from ._distances import waveform_count


def mutual_information(
    waveform: Waveform, snr_db: ArrayLike, pulses: int = 20_000, seed: int = 0
) -> Floats:
    """Bits per pulse in white noise with a known channel, all pulses being equally likely.

    No code on such pulses can carry more. It is log2(count) less the mean entropy of the pulse
    given what was received. That entropy is summed exactly over all tone orders and phases, for at
    most 16 permuted tones, and averaged over `pulses` draws of the noise: with the default waveform
    and count, to within 0.05 bit. Every SNR gets the same draws, so curves are smooth.

    Args:
        waveform: the pulses' waveform.
        snr_db: E/N0; one value or an array.
        pulses, seed: the number of draws of the noise, and their seed.
    """
    ratios = linear_snr(snr_db) / waveform.tones
    pulses = whole("pulses", pulses, 1, 10**8)
    rng = np.random.default_rng(whole("seed", seed, 0))
    # In a fixed order the subpulses are independent, so a few can stand for many.
    studied = (
        waveform
        if waveform.permute
        else Waveform(min(waveform.tones, 8), waveform.psk_order, permute=False)
    )
    tones, entropy = studied.tones, np.zeros(ratios.shape)
    for part in batches(studied, pulses):
        noise = rng.standard_normal((part.stop - part.start, tones, 2 * tones)).view(complex)
        for at, ratio in np.ndenumerate(ratios):
            # By symmetry, the ascending pulse with no phases stands for all.
            cells = np.eye(tones) + noise / math.sqrt(2 * ratio)
            entropy[at] += weigh_pulses(studied, cells, 1 / float(ratio)).entropy.sum()
    bits = math.log2(waveform_count(waveform))
    return np.clip(bits - entropy * waveform.tones / (tones * pulses * math.log(2)), 0, bits)[()]
