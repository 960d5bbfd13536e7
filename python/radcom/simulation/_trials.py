"""The unit of Monte Carlo work: pulses through the modulator, a channel and the receiver."""

from __future__ import annotations

import json
from dataclasses import dataclass
from hashlib import sha256
from typing import TYPE_CHECKING

import numpy as np

from ._fading import fade

if TYPE_CHECKING:
    from .. import Waveform
    from ..theory import Channel

_SAMPLES_PER_BATCH = 2**17
# Checkpoints are keyed on the last release that changed what a batch counts, and on the waveform
# in these very words. Its period, rate and carrier have no part in a batch.
_LAST_CHANGED = "0.1.0"
_WAVEFORM_KEY = (
    "Waveform(tones={0.tones}, psk_order={0.psk_order}, "
    "samples_per_subpulse={0.samples_per_subpulse}, tone_step={0.tone_step}, "
    "first_tone={0.first_tone}, permute={0.permute})"
)


@dataclass(frozen=True, eq=False)
class Experiment:
    """One point of a sweep. Each batch has its own seed, so any process can run any batch."""

    waveform: Waveform
    channel: Channel
    snr_db: float
    seed: int

    @property
    def batch_pulses(self) -> int:
        return max(_SAMPLES_PER_BATCH // int(self.waveform.samples_per_pulse), 1)

    def fingerprint(self) -> str:
        """Equal for two experiments only if their counts may be added up."""
        waveform = _WAVEFORM_KEY.format(self.waveform)
        settings = [_LAST_CHANGED, waveform, self.channel.k_factor, self.snr_db, self.seed]
        arrays = self.channel.correlation.tobytes() + self.channel.line_of_sight.tobytes()
        return sha256(json.dumps(settings).encode() + arrays).hexdigest()[:32]


def count_errors(experiment: Experiment, first_batch: int, pulses: int) -> list[int]:
    """The wrong pulses in each batch from ``first_batch`` on. The last batch may be short."""
    from ..theory._pulse import random_symbols

    waveform, size = experiment.waveform, experiment.batch_pulses
    snr_bits = int(np.float64(experiment.snr_db).view(np.uint64))
    counts = []
    for batch, start in enumerate(range(0, pulses, size), first_batch):
        data_seed, channel_seed = (
            np.random.SeedSequence(experiment.seed, spawn_key=(snr_bits, batch, use))
            for use in range(2)
        )
        sent = random_symbols(waveform, min(size, pulses - start), np.random.default_rng(data_seed))
        received, gains = fade(
            waveform.modulate(*sent), experiment.channel, experiment.snr_db, channel_seed
        )
        decided = waveform.demodulate(received, gains)
        wrong = (decided[0] != sent[0]) | (decided[1] != sent[1])
        counts.append(int(wrong.any(axis=1).sum()))
    return counts
