"""The paper's check of the Hungarian receiver: correlate with every pulse there is."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .. import theory
from ._fading import fade

if TYPE_CHECKING:
    from .. import Waveform

_PULSES_PER_CHUNK = 250


def compare_receivers(
    waveform: Waveform, channel: theory.Channel, snrs_db: list[float], pulses: int, seed: int
) -> list[dict[str, float]]:
    """Both receivers' error rates on the same samples, and how often they disagree."""
    symbols = np.array([waveform.encode(index) for index in range(theory.waveform_count(waveform))])
    codebook = waveform.modulate(symbols[:, 0], symbols[:, 1])
    references = codebook.astype(np.complex128).view(np.float64).T
    rng = np.random.default_rng(seed)
    rows = []
    for snr_db in snrs_db:
        sent = rng.integers(len(symbols), size=pulses)
        received, gains = fade(codebook[sent], channel, snr_db, int(rng.integers(2**62)))
        hungarian = np.stack(waveform.demodulate(received, gains), axis=1)
        combined = (gains.conj() * received).sum(axis=0, dtype=np.complex128).view(np.float64)
        chunks = np.array_split(combined, math.ceil(pulses / _PULSES_PER_CHUNK))
        best = np.concatenate([(chunk @ references).argmax(axis=1) for chunk in chunks])
        rows.append(
            {
                "snr_db": snr_db,
                "pulses": pulses,
                "bler_hungarian": float((hungarian != symbols[sent]).any(axis=(1, 2)).mean()),
                "bler_exhaustive": float((best != sent).mean()),
                "disagreements": int((hungarian != symbols[best]).any(axis=(1, 2)).sum()),
                "union_bound": float(theory.union_bound(waveform, snr_db, channel)),
            }
        )
    return rows
