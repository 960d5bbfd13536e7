"""The settings that a signal suggests in place of those that failed, and how to put them."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._waveform import DEFAULTS, Waveform
from . import _settings, _survey
from ._datatypes import Samples
from ._description import show_hertz
from ._reader import Recording
from ._tuning import rate_ratio

# Likelier ones first.
_PSK_ORDERS = (4, 2, 8, 16, 1, 32, 64)
_TONE_COUNTS = (8, 16, 4, 32, 64)
_ROUND_RATES = (1, 2, 4, 5, 8, 2.5, 1.25, 3, 6, 1.5, 1.2, 1.6, 2.4, 1.536, 3.072, 6.144, 2.048)
_WIDTH_TOLERANCE = 0.15


@dataclass(frozen=True)
class Tuning:
    ratio: Fraction
    offset: float  # in cycles per stored sample
    swap_iq: bool


@dataclass(frozen=True)
class Guess:
    tuning: Tuning
    waveform: Waveform


def _round_rates(near: float) -> list[float]:
    decade = math.floor(math.log10(near))
    rates = (
        round(first * 10.0**power, 3) for first in _ROUND_RATES for power in (decade, decade + 1)
    )
    return [rate for rate in rates if abs(rate / near - 1) < _WIDTH_TOLERANCE][:2]


class Case:
    """The settings that failed, and the others that the signal suggests."""

    def __init__(self, recording: Recording, waveform: Waveform, swap_iq: bool) -> None:
        self._recording, self._waveform = recording, waveform
        self._stored_rate = recording.samp_rate or waveform.rate()
        ratio = rate_ratio(recording.samp_rate, _settings.playing_rate(recording, waveform))
        offset = (recording.offset_of(waveform) or 0) / self._stored_rate
        self.given = Guess(Tuning(ratio, offset, swap_iq), waveform)

    def _ratios(self, band: _survey.Band) -> Iterator[Fraction]:
        yield self.given.tuning.ratio
        low, high = _settings.band(self._waveform)
        ratio = band.width * self._waveform.rate() / (high - low)
        if self._recording.samp_rate:
            rates = [DEFAULTS["samp_rate"], *_round_rates(ratio * self._stored_rate)]
            pairs = [(self._stored_rate, rate) for rate in rates]
        else:
            pairs = [(rate, self._stored_rate) for rate in _round_rates(self._stored_rate / ratio)]
        for stored_rate, rate in pairs:
            with contextlib.suppress(ValueError):
                if rate > band.width * stored_rate:
                    yield rate_ratio(stored_rate, rate)

    def _offsets(self, band: _survey.Band, ratio: Fraction, swap_iq: bool) -> dict[float, float]:
        """Each with its doubt: as given, as measured, and nearby, since fading moves an edge."""
        own_centre = sum(_settings.band(self._waveform)) / 2 * float(ratio) / self._waveform.rate()
        seen = band.centre * (-1 if swap_iq else 1) - own_centre
        rate = self._rates(ratio)[0]
        digits = -math.floor(math.log10(band.width * rate / 50))
        offsets = {
            round((seen + steps * band.width / 10) * rate, digits) / rate: 1.5 * abs(steps)
            for steps in (0, 1, -1, 2, -2)
        }
        given = self.given.tuning.offset
        return offsets | ({given: 0} if abs(seen - given) < band.width / 2 else {})

    def _rates(self, ratio: Fraction) -> tuple[float, float]:
        """The recorder's and the waveform's. The one that is not known gives way."""
        change = float(ratio / self.given.tuning.ratio)
        if self._recording.samp_rate:
            return self._stored_rate, float(f"{self._waveform.rate() * change:.6g}")
        return float(f"{self._stored_rate / change:.6g}"), self._waveform.rate()

    def _shapes(self, timing: tuple[int, int] | None, width: float) -> Iterator[Waveform]:
        """Pulses of the measured timing and width, and gapless ones of the usual sizes."""
        given = self._waveform
        options: list[dict[str, Any]] = [{}]
        if timing is not None:
            period, length = timing
            tones = max(round(math.sqrt(length * width)), 2)
            options = [{"pri": period}] if abs(length / given.samples_per_pulse - 1) < 0.2 else []
            usual = max(round(math.sqrt(length / 2)), 2)
            options += [_centred(usual, 2 * usual, period)] * (abs(2 * usual**2 / length - 1) < 0.1)
            options += [_centred(tones, round(length / tones), period)]
        # A filtered train of gapless pulses has a ripple too, and frames have their own rhythm.
        options += [{"pri": 0}] + [_centred(tones, 2 * tones, 0) for tones in _TONE_COUNTS]
        for option, order, permute in itertools.product(options, _PSK_ORDERS, (True, False)):
            for psk_order in (given.psk_order, order):
                with contextlib.suppress(ValueError):
                    yield given.replace(**option, psk_order=psk_order, permute=permute)

    def guesses(self, band: _survey.Band | None, tuned: Callable[[Tuning], Samples]) -> list[Guess]:
        """The likeliest first. `tuned` gives the signal as a tuning would."""
        given = self.given.tuning
        doubts = {Guess(Tuning(given.ratio, given.offset, not given.swap_iq), self._waveform): 0.0}
        with contextlib.suppress(ValueError):
            stored = self._recording.waveform().replace(center_freq=self._waveform.center_freq)
            ratio = rate_ratio(self._recording.samp_rate, stored.samp_rate)
            doubts[Guess(Tuning(ratio, given.offset, given.swap_iq), stored)] = -math.inf
        if band is not None:
            doubts = dict(self._measured_guesses(band, tuned)) | doubts
        changes = {guess: len(self.differences(guess)) for guess in doubts}
        return sorted(filter(changes.get, doubts), key=lambda guess: changes[guess] + doubts[guess])

    def _measured_guesses(
        self, band: _survey.Band, tuned: Callable[[Tuning], Samples]
    ) -> Iterator[tuple[Guess, float]]:
        """Each with its doubt, counted as further changes."""
        for rank, ratio in enumerate(dict.fromkeys(self._ratios(band))):
            timing = _survey.pulse_timing(tuned(Tuning(ratio, band.centre, False)))
            width = band.width / float(ratio)
            for shape in dict.fromkeys(self._shapes(timing, width)):
                low, high = _settings.band(shape)
                doubt = rank / 2 + 4 * abs(math.log((high - low) / shape.rate() / width))
                if shape.psk_order != self._waveform.psk_order:
                    doubt += _PSK_ORDERS.index(shape.psk_order) / 2
                doubt += 3 * (timing is not None and shape.period() != timing[0])
                doubt += 1.5 * (shape.permute < self._waveform.permute)
                doubt += 2 * (shape != shape.replace(samples_per_subpulse=None))
                for swap_iq in (False, True):
                    for offset, aside in self._offsets(band, ratio, swap_iq).items():
                        yield Guess(Tuning(ratio, offset, swap_iq), shape), doubt + aside

    def differences(self, guess: Guess) -> dict[str, dict[str, Any]]:
        """What is the case if the guess is right, each with the settings that follow from it."""
        tuning, ours, theirs = guess.tuning, self._waveform, guess.waveform
        recording_rate, rate = self._rates(tuning.ratio)
        found: dict[str, dict[str, Any]] = {}
        if tuning.swap_iq != self.given.tuning.swap_iq:
            found[f"I and Q are {'' if tuning.swap_iq else 'not '}swapped"] = {
                "swap_iq": tuning.swap_iq
            }
        if tuning.ratio != self.given.tuning.ratio and self._recording.samp_rate:
            found[f"the pulses were sent at {show_hertz(rate)}"] = {"samp_rate": rate}
        elif tuning.ratio != self.given.tuning.ratio:
            found[f"it was recorded at {show_hertz(recording_rate)}"] = {
                "recording_rate": recording_rate
            }
        if tuning.offset != self.given.tuning.offset:
            offset = round(tuning.offset * recording_rate, 3)
            found[f"the signal lies {place(offset)}"] = self._tuning_for(offset)
        resized = theirs.samples_per_pulse != ours.samples_per_pulse
        pri = 0 if theirs.period() == theirs.samples_per_pulse else theirs.period()
        if (
            (theirs.tones, theirs.tone_step) != (ours.tones, ours.tone_step)
            or resized
            or theirs.first_tone != ours.first_tone
        ):
            found[f"the pulses have {theirs.tones} tones"] = _shape_changes(ours, theirs) | {
                "pri": pri
            }
        if theirs.period() != ours.period() and not (resized and pri == ours.pri == 0):
            found[f"the period is {pri} samples" if pri else "the pulses are gapless"] = {
                "pri": pri
            }
        if theirs.psk_order != ours.psk_order:
            found[f"a subpulse has {theirs.psk_order} phase(s)"] = {"psk_order": theirs.psk_order}
        if theirs.permute != ours.permute:
            found[f"the tones are {'' if theirs.permute else 'not '}permuted"] = {
                "permute": theirs.permute
            }
        return found

    def _tuning_for(self, offset: float) -> dict[str, Any]:
        recording = self._recording
        if recording.center_freq and not (recording._centred or recording._frequency_modulus):
            return {"center_freq": recording.center_freq + offset}
        carrier = self._waveform.carrier()
        return {"center_freq": carrier, "recording_freq": carrier - offset}


def place(offset: float) -> str:
    side = "above" if offset > 0 else "below"
    return f"{show_hertz(abs(offset))} {side} the centre" if offset else "at the centre"


def _centred(tones: int, samples_per_subpulse: int, pri: int) -> dict[str, Any]:
    shape = {"tones": tones, "samples_per_subpulse": samples_per_subpulse}
    return shape | {"tone_step": 1, "first_tone": None, "pri": pri}


def _shape_changes(ours: Waveform, theirs: Waveform) -> dict[str, Any]:
    """Tones and step, and what does not follow from them."""
    changes = {key: getattr(theirs, key) for key in ("tones", "tone_step")}
    changes = {key: value for key, value in changes.items() if value != getattr(ours, key)}
    for key in ("samples_per_subpulse", "first_tone"):
        if any(
            getattr(each, key) != getattr(each.replace(**{key: None}), key)
            for each in (ours, theirs)
        ):
            changes[key] = getattr(theirs, key)
    return changes
