"""Access to the samples of a recording, whatever its size, format and sample type."""

import bisect
import os
import warnings
from typing import Any

import numpy as np

from .._waveform import Waveform
from ..files import PathLike
from . import _settings
from ._datatypes import Datatype, Samples
from ._description import Capture, Description, hertz, named, show_hertz, unwrapped
from ._excerpt import Excerpt
from ._locate import locate

_SIGN_SAMPLES = 1 << 14


class Recording:
    """SigMF, WAV, RF64, File Meta Sink, NumPy or raw samples, compressed or not, or "-" for a pipe.

    Opening reads only the metadata. A truncated file gives what it has, with a warning.

    Args:
        path: the file; SigMF's extensions may be left out.
        format: the sample type of a raw file, such as "ci16_le". It also corrects SigMF
            metadata, and a WAV header that states another type of the same size.
        samp_rate, center_freq: the recorder's, in place of what the file or its name says.
        raw_format: as `format`, but passed over for a file that states its type.

    Attributes:
        path: the name it was opened by.
        files: every file that is read.
        container: "SigMF", "WAV", "File Meta", "NumPy" or "raw".
        format: the sample type.
        samples: the length of each channel; of a pipe, what has arrived.
        is_pipe: whether it can be read only once, and in order.
        channels: the number of channels.
        samp_rate, center_freq: in hertz, or None where the recording does not say.
        center_freq_in_doubt: it comes from a field of 32 bits, and may be higher by a multiple
            of 4.29 GHz.
        settings: the keys of the `radcom:` extension, without that prefix.
        gaps: (sample, index) pairs: samples are missing before `sample`, whose place in the
            unbroken stream is `index`.
        invalid_samples: how many NaN or infinite samples have been read, as zeros.
    """

    def __init__(
        self,
        path: PathLike,
        format: str | None = None,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        raw_format: str | None = None,
    ) -> None:
        self.path = os.fspath(path)
        given = (
            named("format", Datatype.named, format or raw_format) if format or raw_format else None
        )
        found = locate(path, given)
        description, self._content = found.description, found.content
        self.files = [file.absolute() for file in found.files]
        self.container = found.container
        self.is_pipe = self._content.pipe is not None
        self.channels = description.channels
        self._datatype = self._choose_type(description, given, insist=bool(format))
        self.format = self._datatype.name
        self.settings: dict[str, Any] = description.settings
        self.invalid_samples = 0
        self._frame_bytes = self.channels * self._datatype.size
        self._starts: list[int] = []
        self._offsets: list[int] = []
        self.samples = 0
        self.samp_rate = description.samp_rate
        self._measure(description)
        self.gaps = _gaps(description.captures, self.samples)
        self._gaps_estimated = description.gaps_estimated
        if samp_rate:
            self._relabel(named("samp_rate", hertz, samp_rate))
        self.center_freq = next(iter(description.frequencies), None)
        self._frequency_modulus = description.frequency_modulus
        self.center_freq_in_doubt = False
        # Our own recordings are centred on their waveform, unless the caller knows better.
        self._centred = "tones" in self.settings and not center_freq
        if center_freq:
            self.center_freq = named("center_freq", hertz, center_freq)
            self._frequency_modulus = None
        elif self.center_freq and self._frequency_modulus:
            self._check_wrapping(self.center_freq, self._frequency_modulus)
        elif len(description.frequencies) > 1:
            self._warn(f"was retuned while recording; using the first {self.center_freq:g} Hz")
        # A pipe cannot be read again to find out why nothing decoded.
        self._excerpt = Excerpt() if self.is_pipe else None
        if self.container == "WAV" and self.format == "cu8" and not (format or self.is_pipe):
            self._check_sign()

    def waveform(self) -> Waveform:
        """The waveform stored with the samples, with its period, rate and carrier."""
        return _settings.stored_waveform(self)

    def offset_of(self, waveform: Waveform) -> float | None:
        """How many hertz above this recording's centre the waveform's carrier lies.

        None unless both frequencies are known, the recording is another program's, and all the
        tones then lie within its band.
        """
        if self._centred or self.center_freq is None or waveform.center_freq is None:
            return None
        offset = waveform.center_freq - self.center_freq
        if modulus := self._frequency_modulus:
            offset -= modulus * max(round(offset / modulus), 0)
        return offset if _settings.holds(self.samp_rate, waveform, offset) else None

    def _warn(self, complaint: str) -> None:
        warnings.warn(f"{self.path!r} {complaint}", stacklevel=3)

    def _check_wrapping(self, stored: float, modulus: int) -> None:
        likely = unwrapped(stored, modulus)
        self.center_freq_in_doubt = likely is None
        if likely and likely != stored:
            self._warn(
                f"has a centre frequency of {show_hertz(stored)}, which is what a field of 32 bits "
                f"keeps of {show_hertz(likely)}; taking that. If it is wrong, give recording_freq"
            )
            self.center_freq, self._frequency_modulus = likely, None

    def _check_sign(self) -> None:
        # Read as unsigned, signed bytes near 0 lie at full scale. A full-scale tone is there for a
        # third of the time.
        parts = np.ascontiguousarray(self.read(0, _SIGN_SAMPLES)).view(np.float32)
        if 2 * np.count_nonzero(abs(parts) > 7 / 8) > parts.size:
            self._warn("is mostly at full scale; if its bytes are signed, give format ci8")

    def _choose_type(
        self, description: Description, given: Datatype | None, insist: bool
    ) -> Datatype:
        stated = description.datatype
        if stated is None or (given and self.container == "raw"):
            if given is None:
                raise ValueError(
                    f"{self.path!r} has no SigMF metadata and no header; for raw samples give "
                    "format, such as cf32_le or ci16_le"
                )
            return given
        if given is None or given == stated or not insist:
            return stated
        written_bytes = description.written_samples * description.channels * stated.size
        mislabelled = {
            "SigMF": written_bytes != self._content.size,
            "WAV": given.size == stated.size,
        }
        if mislabelled.get(self.container):
            self._warn(f"is said to be {stated.name}; reading it as {given.name}, as told")
            return given
        self._warn(f"is {stated.name} by its own account; not reading it as {given.name}")
        return stated

    def _measure(self, description: Description) -> None:
        """Note where each run of samples lies between capture headers, and count the samples."""
        size = self._content.size - description.trailing_bytes
        spare = headers = 0
        for capture in description.captures:
            position = headers + capture.start * self._frame_bytes
            if position > size:
                break
            headers += capture.header_bytes
            position += capture.header_bytes
            self._starts.append(capture.start)
            self._offsets.append(position)
            following, spare = divmod(max(size - position, 0), self._frame_bytes)
            self.samples = capture.start + following
        expected = max(self._written(description.written_samples), description.indexed_samples)
        if self.is_pipe:
            return
        if self.samples < expected:
            self._warn(f"is truncated: it has {self.samples:,} of {expected:,} samples")
        elif description.complaints:
            self._warn(description.complaints[0])
        elif spare:
            self._warn(f"is truncated: it ends {spare} bytes into a sample of {self.format}")

    def _written(self, written: int) -> int:
        """The length that we wrote, allowing for a sample rate that has been changed since."""
        made_at = self.settings.get("samp_rate")
        if not (self.samp_rate and made_at) or made_at == self.samp_rate:
            return written
        if self.samples == written:  # the same samples: only their label was corrected
            self.settings["samp_rate"] = self.samp_rate
            return written
        return int(written * self.samp_rate / made_at) - 1

    def _relabel(self, samp_rate: float) -> None:
        if self.samp_rate and self.settings.get("samp_rate"):
            self.settings["samp_rate"] *= samp_rate / self.samp_rate
        self.samp_rate = samp_rate

    @property
    def _ended(self) -> bool:
        """Whether `samples` is final."""
        return self._content.pipe is None or self._content.pipe.ended

    def _await(self, stop: int, patience_s: float) -> None:
        """Let a pipe bring the samples before `stop`."""
        if pipe := self._content.pipe:
            pipe.wait(self._offsets[0] + stop * self._frame_bytes, patience_s)
            self.samples = max(pipe.size - self._offsets[0], 0) // self._frame_bytes

    def read(self, start: int = 0, count: int | None = None) -> Samples:
        """Up to `count` samples from `start` (all by default), with shape (channels, samples)."""
        if start < 0 or (count is not None and count < 0):
            raise ValueError(f"start and count must not be negative, not {start} and {count}")
        stop = 2**62 if count is None else start + count
        while not self._ended and self.samples < stop:
            self._await(stop, patience_s=1.0)
        stop = min(stop, self.samples)
        stored = np.empty(max(stop - start, 0) * self._frame_bytes, np.uint8)
        position = start
        while position < stop:
            run = bisect.bisect_right(self._starts, position) - 1
            end = min([stop, *self._starts[run + 1 : run + 2]])
            offset = self._offsets[run] + (position - self._starts[run]) * self._frame_bytes
            target = stored[
                (position - start) * self._frame_bytes : (end - start) * self._frame_bytes
            ]
            if self._content.readinto(offset, target.data) != target.size:
                raise OSError(f"{self.path!r} became shorter while it was being read")
            position = end
        samples = self._datatype.decode(stored).reshape(-1, self.channels)
        if self._datatype.kind == "f":
            self._zero_invalid(samples)
        if self._excerpt is not None:
            self._excerpt.offer(start, samples.T)
        return samples.T

    def _zero_invalid(self, samples: Samples) -> None:
        # One NaN would spread through every filter and fit that follows.
        if np.isfinite(samples.view(np.float32)).all():
            return
        if not self.invalid_samples:
            self._warn(f"has NaN or infinite samples, read as zeros; is it really {self.format}?")
        invalid = ~np.isfinite(samples)
        self.invalid_samples += int(invalid.sum())
        samples[invalid] = 0


def _gaps(captures: list[Capture], samples: int) -> list[tuple[int, int]]:
    gaps = []
    missing = 0
    for capture in captures:
        if capture.global_index is None or capture.start >= samples:
            continue
        if capture.global_index - capture.start != missing:
            gaps.append((capture.start, capture.global_index))
        missing = capture.global_index - capture.start
    return gaps
