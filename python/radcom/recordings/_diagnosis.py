"""Why nothing decodes: measure the signal, guess its settings, and try each guess on a receiver."""

import contextlib
import itertools
import math
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import IO, Any

from gnuradio import blocks, gr

from .._flowgraph import run
from .._link.receiver import receiver
from .._waveform import Waveform
from ..files import PathLike
from . import _settings, _survey
from ._datatypes import Samples
from ._description import show_hertz
from ._excerpt import LENGTH, Excerpt
from ._reader import Recording
from ._tuning import Tuned, rate_ratio

_MOST_TRIALS = 200
_TRIAL_PERIODS = 512  # several frames of the usual size
_PIECE = 1 << 18
_RAW_FORMATS = ("cf32_le", "ci16_le", "ci8", "cu8")
_PSK_ORDERS = (4, 2, 8, 1, 16, 32, 64)
_TONE_COUNTS = (8, 16, 4, 32, 64)
_ROUND_RATES = (1, 2, 4, 5, 8, 2.5, 1.25, 3, 6, 1.5, 1.2, 1.6, 2.4, 1.536, 3.072, 6.144, 2.048)
_WIDTH_TOLERANCE = 0.08


@dataclass(frozen=True)
class Diagnosis:
    """`cause` is a sentence. `changes` are the settings with which a frame's header decoded.

    Their names are those of Waveform's arguments, `swap_iq`, and `format`, `recording_rate` and
    `recording_freq` for Recording's `format`, `samp_rate` and `center_freq`.
    """

    cause: str
    changes: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Tuning:
    ratio: Fraction
    offset: float  # in cycles per stored sample
    swap_iq: bool


@dataclass(frozen=True)
class _Guess:
    tuning: _Tuning
    waveform: Waveform


class _Bench:
    """An excerpt, tuned in each way that is asked for."""

    def __init__(self, samples: Samples, files: contextlib.ExitStack) -> None:
        self.samples, self._exits = samples, files
        self._files: dict[tuple[_Tuning, int], IO[bytes]] = {}

    def tuned(self, tuning: _Tuning, count: int = LENGTH) -> Samples:
        view = Tuned(
            lambda start, count: self.samples[None, start : start + count],
            tuning.ratio,
            tuning.offset,
            tuning.swap_iq,
        )
        return view.read(0, count)[0]

    def decodes(self, guess: _Guess) -> bool:
        count = min(1 << (_TRIAL_PERIODS * guess.waveform.period() - 1).bit_length(), LENGTH)
        if (key := (guess.tuning, count)) not in self._files:
            self._files[key] = self._exits.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
            self._files[key].write(self.tuned(*key).tobytes() + bytes(gr.sizeof_gr_complex))
            self._files[key].flush()
        try:
            listener = receiver(guess.waveform, quiet=True)
        except ValueError:
            return False
        flowgraph = gr.top_block("diagnosis")
        flowgraph.connect(blocks.file_source(gr.sizeof_gr_complex, self._files[key].name), listener)
        if not run(flowgraph):
            raise KeyboardInterrupt
        return listener.counts()["headers"] > 0


def _excerpt(recording: Recording, longest: int | None = None) -> Samples:
    excerpt = recording._excerpt or Excerpt()
    piece = math.ceil(_PIECE / recording.channels)
    if recording._excerpt is None:
        for start in range(0, min(recording.samples, longest or recording.samples), piece):
            excerpt.offer(start, recording.read(start, piece))
    return excerpt.samples


def _round_rates(near: float) -> list[float]:
    decade = math.floor(math.log10(near))
    rates = (
        round(first * 10.0**power, 3) for first in _ROUND_RATES for power in (decade, decade + 1)
    )
    return [rate for rate in rates if abs(rate / near - 1) < _WIDTH_TOLERANCE][:2]


class _Case:
    """The settings that failed, and the others that the signal suggests."""

    def __init__(self, recording: Recording, waveform: Waveform, swap_iq: bool) -> None:
        self._recording, self._waveform = recording, waveform
        self._stored_rate = recording.samp_rate or waveform.rate()
        ratio = rate_ratio(recording.samp_rate, _settings.playing_rate(recording, waveform))
        offset = (recording.offset_of(waveform) or 0) / self._stored_rate
        self.given = _Guess(_Tuning(ratio, offset, swap_iq), waveform)

    def _ratios(self, band: _survey.Band) -> Iterator[Fraction]:
        yield self.given.tuning.ratio
        low, high = _settings.band(self._waveform)
        ratio = band.width * self._waveform.rate() / (high - low)
        if self._recording.samp_rate:
            pairs = [(self._stored_rate, rate) for rate in _round_rates(ratio * self._stored_rate)]
        else:
            pairs = [(rate, self._stored_rate) for rate in _round_rates(self._stored_rate / ratio)]
        for pair in pairs:
            with contextlib.suppress(ValueError):
                yield rate_ratio(*pair)

    def _offsets(self, band: _survey.Band, ratio: Fraction, swap_iq: bool) -> Iterator[float]:
        """As given, if the band is about there; and the measured one, rounded."""
        to_stored = float(ratio) / self._waveform.rate()
        seen = (
            band.centre * (-1 if swap_iq else 1)
            - sum(_settings.band(self._waveform)) / 2 * to_stored
        )
        miss = abs(seen - self.given.tuning.offset)
        if miss < band.width / 4:
            yield self.given.tuning.offset
        if miss > band.width / 64:
            rate = self._rates(ratio)[0]
            yield round(seen * rate, -math.floor(math.log10(band.width * rate / 50))) / rate

    def _rates(self, ratio: Fraction) -> tuple[float, float]:
        """The recorder's and the waveform's. The one that is not known gives way."""
        change = float(ratio / self.given.tuning.ratio)
        if self._recording.samp_rate:
            return self._stored_rate, float(f"{self._waveform.rate() * change:.6g}")
        return float(f"{self._stored_rate / change:.6g}"), self._waveform.rate()

    def _shapes(self, timing: tuple[int, int] | None, width: float) -> Iterator[Waveform]:
        """Pulses of the measured timing and width, and gapless ones of the usual sizes."""
        given = self._waveform
        options: list[dict[str, Any]] = [{}, {"pri": 0}]
        if timing is not None:
            period, length = timing
            tones = max(round(math.sqrt(length * width)), 2)
            options = [{"pri": period}] if abs(length / given.samples_per_pulse - 1) < 0.2 else []
            options += [_centred(tones, round(length / tones), period)]
        # A filtered train of gapless pulses has a ripple too, at every subpulse.
        if timing is None or timing[1] > 0.7 * timing[0]:
            options += [{"pri": 0}] + [_centred(tones, 2 * tones, 0) for tones in _TONE_COUNTS]
        for option, order, permute in itertools.product(options, _PSK_ORDERS, (True, False)):
            for psk_order in (given.psk_order, order):
                with contextlib.suppress(ValueError):
                    yield given.replace(**option, psk_order=psk_order, permute=permute)

    def guesses(self, bench: _Bench, band: _survey.Band | None) -> list[_Guess]:
        """Those with the fewest changes first."""
        given = self.given.tuning
        found = [_Guess(_Tuning(given.ratio, given.offset, not given.swap_iq), self._waveform)]
        with contextlib.suppress(ValueError):
            stored = self._recording.waveform().replace(center_freq=self._waveform.center_freq)
            ratio = rate_ratio(self._recording.samp_rate, stored.samp_rate)
            found.insert(0, _Guess(_Tuning(ratio, given.offset, given.swap_iq), stored))
        for ratio in dict.fromkeys(self._ratios(band) if band else []):
            assert band is not None
            centred = _Tuning(ratio, band.centre, False)
            timing = _survey.pulse_timing(bench.tuned(centred, LENGTH // 2))
            shapes = dict.fromkeys(self._shapes(timing, band.width / float(ratio)))
            for swap_iq in (given.swap_iq, not given.swap_iq):
                for offset in self._offsets(band, ratio, swap_iq):
                    found += [_Guess(_Tuning(ratio, offset, swap_iq), shape) for shape in shapes]
        ranked = sorted(dict.fromkeys(found), key=lambda guess: len(self.differences(guess)))
        return [guess for guess in ranked if self.differences(guess)][:_MOST_TRIALS]

    def differences(self, guess: _Guess) -> dict[str, dict[str, Any]]:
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
            found[f"the signal lies {_place(offset)}"] = self._tuning_for(offset)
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


def _place(offset: float) -> str:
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


def _other_format(recording: Recording, given: _Guess, files: contextlib.ExitStack) -> str | None:
    if recording.container != "raw" or recording.is_pipe:
        return None
    for name in _RAW_FORMATS:
        samples = _excerpt(Recording(recording.files[0], name), longest=4 * LENGTH)
        if name != recording.format and samples.size and _Bench(samples, files).decodes(given):
            return name
    return None


def diagnose(
    recording: Recording | PathLike, waveform: Waveform, swap_iq: bool = False
) -> Diagnosis:
    """Look for the reason why a receiver with this waveform finds no frame in a recording.

    A pipe is judged by what has been read of it.
    """
    recording = recording if isinstance(recording, Recording) else Recording(recording)
    waveform = waveform.replace(samp_rate=waveform.samp_rate or recording.samp_rate)
    with warnings.catch_warnings(), contextlib.ExitStack() as files:
        warnings.simplefilter("ignore")
        samples = _excerpt(recording)
        if not samples.any():
            return Diagnosis("All its samples are zero." if samples.size else "It has no samples.")
        case, bench = (
            _Case(recording, waveform, swap_iq),
            _Bench(_survey.active_part(samples), files),
        )
        if bench.decodes(case.given):
            return Diagnosis("Its strongest channel has frames that these settings decode.")
        if name := _other_format(recording, case.given, files):
            return Diagnosis(f"Its samples are {name}.", {"format": name})
        band = _survey.occupied_band(bench.samples)
        if guess := next(filter(bench.decodes, case.guesses(bench, band)), None):
            found = case.differences(guess)
            cause = " and ".join(found) if len(found) < 3 else ", ".join(found)
            changes = {key: value for each in found.values() for key, value in each.items()}
            return Diagnosis(cause[0].upper() + cause[1:] + ".", changes)
    if band is None:
        return Diagnosis("Its spectrum is flat: it holds noise, or a signal that is too weak.")
    rate = recording.samp_rate or waveform.rate()
    width, offset = (float(f"{part * rate:.2g}") for part in (band.width, round(band.centre, 2)))
    return Diagnosis(
        f"Its strongest signal is {show_hertz(width)} wide and lies {_place(offset)}. No setting "
        "tried decodes it: it is too weak, too short for a frame, or of another waveform."
    )
