"""Block fading to several antennas, on arrays and on streams."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from .._flowgraph import guarded
from .._lifetime import Anchored
from .._limits import real, whole

if TYPE_CHECKING:
    from .. import Waveform
    from ..theory import Channel

_Samples = NDArray[np.complex64]

MAX_RECEIVED_SAMPLES = 2**27
_CHANNEL_TAG = pmt.intern("radcom_channel")


class Fader:
    """Fades a stream. The output depends on the seed alone, not on how the stream is cut."""

    def __init__(self, channel: Channel, fade_samples: int, seed: np.random.SeedSequence) -> None:
        self._channel, self._fade_samples = channel, fade_samples
        self._gain_rng, *self._noise_rngs = (
            np.random.Generator(np.random.SFC64(part)) for part in seed.spawn(1 + channel.antennas)
        )
        self._gains = np.zeros((channel.antennas, 1), dtype=np.complex64)
        self.left_in_fade = 0

    def apply(self, sent: _Samples, noise_power: float, outputs: Any) -> _Samples:
        """Fill one output for each antenna, and return the gains of the fades that began."""
        rest = min(self.left_in_fade, sent.size)
        complete, tail = divmod(sent.size - rest, self._fade_samples)
        begun = self._channel.draw(complete + (tail > 0), self._gain_rng).astype(np.complex64)
        gains = np.concatenate([self._gains, begun], axis=1)
        lengths = np.full(gains.shape[1], self._fade_samples)
        lengths[0] = rest
        lengths[-1] -= lengths.sum() - sent.size
        for output, gain, rng in zip(outputs, gains, self._noise_rngs, strict=True):
            np.multiply(np.repeat(gain, lengths), sent, out=output)
            if noise_power:
                noise = rng.standard_normal(2 * sent.size, dtype=np.float32)
                noise *= math.sqrt(noise_power / 2)
                output += noise.view(np.complex64)
        self._gains = gains[:, -1:]
        self.left_in_fade = (self.left_in_fade - sent.size) % self._fade_samples
        return begun


def _noise_power(pulse_samples: int, snr_db: float | None) -> float:
    return 0.0 if snr_db is None else pulse_samples / 10 ** (real("snr_db", snr_db, -200, 200) / 10)


def _seed_sequence(seed: int | np.random.SeedSequence) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):
        return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    return np.random.SeedSequence(whole("seed", seed, 0))


def fade(
    samples: ArrayLike,
    channel: Channel,
    snr_db: float | None = None,
    seed: int | np.random.SeedSequence = 0,
) -> tuple[_Samples, _Samples]:
    """Gives each pulse its own fade, and adds noise.

    It returns the arguments of `Waveform.demodulate`: what was received, shaped (antennas, pulses,
    samples), and the gains, shaped (antennas, pulses, 1).

    Args:
        samples: a row for each pulse, as from `Waveform.modulate`.
        channel: a `theory.Channel`.
        snr_db: the mean E/N0 on each antenna, for pulses of amplitude 1; None adds no noise.
        seed: of the fades and the noise.
    """
    shape = np.shape(samples)
    if len(shape) != 2 or shape[1] == 0:
        raise ValueError(f"samples must have shape (pulses, samples per pulse), not {shape}")
    if channel.antennas * math.prod(shape) > MAX_RECEIVED_SAMPLES:
        raise ValueError(f"samples times antennas must be at most {MAX_RECEIVED_SAMPLES} a call")
    noise_power = _noise_power(shape[1], snr_db)
    sent = np.asarray(samples, dtype=np.complex64).ravel()
    received = np.empty((channel.antennas, sent.size), dtype=np.complex64)
    gains = Fader(channel, shape[1], _seed_sequence(seed)).apply(sent, noise_power, received)
    return received.reshape(channel.antennas, *shape), gains[..., None]


class fading_channel(Anchored, gr.sync_block):
    """Pulses in, and one faded, noisy stream out for each antenna.

    Output 0 carries the gains in a tag "radcom_channel" on each fade's first sample, which
    `correlator_bank` takes as its channel.

    Args:
        waveform: the pulses' waveform.
        channel: a `theory.Channel`.
        snr_db: the mean E/N0 on each antenna, for pulses of amplitude 1; None adds no noise.
        pri: the pulse period in samples, 0 for gapless; by default the waveform's.
        pulses_per_fade: the gains are drawn anew after this many pulse periods.
        seed: of the fades and the noise.
    """

    def __init__(
        self,
        waveform: Waveform,
        channel: Channel,
        snr_db: float | None = None,
        pri: int | None = None,
        pulses_per_fade: int = 1,
        seed: int = 0,
    ) -> None:
        self._pulse_samples = waveform.samples_per_pulse
        self._fade_samples = waveform.period(pri) * whole(
            "pulses_per_fade", pulses_per_fade, 1, 2**30
        )
        self._fader = Fader(channel, self._fade_samples, _seed_sequence(seed))
        self.set_snr_db(snr_db)
        gr.sync_block.__init__(
            self, "fading_channel", [np.complex64], [np.complex64] * channel.antennas
        )

    def set_snr_db(self, snr_db: float | None) -> None:
        """Set the mean E/N0 per antenna; None turns the noise off."""
        self._noise_power = _noise_power(self._pulse_samples, snr_db)

    def start(self) -> bool:
        self._fader.left_in_fade = 0  # a new stream, whose first pulse needs a tag
        return True

    @guarded
    def work(self, input_items: list[_Samples], output_items: list[_Samples]) -> int:
        first = self.nitems_written(0) + self._fader.left_in_fade
        begun = self._fader.apply(input_items[0], self._noise_power, output_items)
        for index, gains in enumerate(begun.T.tolist()):
            value = pmt.init_c32vector(len(gains), gains)
            self.add_item_tag(0, first + index * self._fade_samples, _CHANNEL_TAG, value)
        return len(input_items[0])
