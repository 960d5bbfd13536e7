"""Why nothing decodes: measure the signal, guess its settings, and try each guess on a receiver."""

import contextlib
import math
import tempfile
import warnings
from dataclasses import dataclass, field
from typing import IO, Any

from gnuradio import blocks, gr

from .._flowgraph import run
from .._link.receiver import receiver
from .._waveform import Waveform
from ..files import PathLike
from . import _survey
from ._datatypes import Samples
from ._description import show_hertz
from ._excerpt import LENGTH, Excerpt
from ._guesses import Case, Guess, Tuning, place
from ._reader import Recording
from ._tuning import Tuned

_MOST_TRIALS = 300
_TRIAL_PERIODS = 512  # several frames of the usual size
_PIECE = 1 << 18
_OTHER_FORMATS = {
    "raw": ("cf32_le", "ci16_le", "ci8", "cu8"),
    # A header that a script put on raw samples may have only their size right.
    "WAV": ("ci8", "cu16_le", "ci16_be", "cf32_le", "ci32_le"),
}


@dataclass(frozen=True)
class Diagnosis:
    """`cause` is a sentence. `changes` are the settings with which a frame's header decoded.

    Their names are those of Waveform's arguments, `swap_iq`, and `format`, `recording_rate` and
    `recording_freq` for Recording's `format`, `samp_rate` and `center_freq`.
    """

    cause: str
    changes: dict[str, Any] = field(default_factory=dict)


class _Bench:
    """An excerpt, tuned in each way that is asked for."""

    def __init__(self, samples: Samples, files: contextlib.ExitStack) -> None:
        self.samples, self._exits = samples, files
        self._files: dict[tuple[Tuning, int], IO[bytes]] = {}

    def tuned(self, tuning: Tuning, count: int = LENGTH // 2) -> Samples:
        view = Tuned(
            lambda start, count: self.samples[None, start : start + count],
            tuning.ratio,
            tuning.offset,
            tuning.swap_iq,
        )
        return view.read(0, count)[0]

    def decodes(self, guess: Guess) -> bool:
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


def _other_format(recording: Recording, given: Guess, files: contextlib.ExitStack) -> str | None:
    if recording.is_pipe:
        return None
    for name in _OTHER_FORMATS.get(recording.container, ()):
        other = Recording(recording.files[0], name)
        samples = _excerpt(other, 4 * LENGTH) if other.format != recording.format else None
        if samples is not None and samples.size and _Bench(samples, files).decodes(given):
            return name
    return None


def diagnose(
    recording: Recording | PathLike, waveform: Waveform, swap_iq: bool = False
) -> Diagnosis:
    """Look for the reason why a receiver with this waveform finds no frame in a recording.

    Args:
        recording: what was received. A pipe is judged by what has been read of it.
        waveform: the one that the receiver had.
        swap_iq: whether I and Q were already being exchanged.
    """
    recording = recording if isinstance(recording, Recording) else Recording(recording)
    waveform = waveform.replace(samp_rate=waveform.samp_rate or recording.samp_rate)
    with warnings.catch_warnings(), contextlib.ExitStack() as files:
        warnings.simplefilter("ignore")
        samples = _excerpt(recording)
        if not samples.any():
            return Diagnosis("All its samples are zero." if samples.size else "It has no samples.")
        case = Case(recording, waveform, swap_iq)
        bench = _Bench(_survey.active_part(samples), files)
        if bench.decodes(case.given):
            return Diagnosis("Its strongest channel has frames that these settings decode.")
        if name := _other_format(recording, case.given, files):
            return Diagnosis(f"Its samples are {name}.", {"format": name})
        band = _survey.occupied_band(bench.samples)
        guesses = case.guesses(band, bench.tuned)[:_MOST_TRIALS]
        if guess := next(filter(bench.decodes, guesses), None):
            found = case.differences(guess)
            cause = " and ".join(found) if len(found) < 3 else ", ".join(found)
            changes = {key: value for each in found.values() for key, value in each.items()}
            return Diagnosis(cause[0].upper() + cause[1:] + ".", changes)
    if band is None:
        return Diagnosis("Its spectrum is flat: it holds noise, or a signal that is too weak.")
    rate = recording.samp_rate or waveform.rate()
    width, offset = (float(f"{part * rate:.2g}") for part in (band.width, round(band.centre, 2)))
    return Diagnosis(
        f"Its strongest signal is {show_hertz(width)} wide and lies {place(offset)}. No setting "
        "tried decodes it: it is too weak, too short for a frame, or of another waveform."
    )
