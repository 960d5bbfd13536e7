"""Recordings in a flowgraph."""

import bisect
import functools
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._flowgraph import guarded
from .._lifetime import Anchored
from .._limits import flag, whole
from .._storing import Storing
from .._waveform import Waveform
from ..bindings import _waveform
from ..files import PathLike
from . import _settings
from ._datatypes import Samples
from ._description import hertz, named
from ._reader import Recording
from ._tuning import Tuned, rate_ratio
from ._writer import Writer

_RESTART = pmt.intern("radcom_restart")
_GAP_MARKS = pmt.intern("radcom_gap_marks")
# Each call into Python costs as much as copying thousands of samples, so calls are made large.
_BUFFER_SAMPLES = 1 << 17
_READ_SAMPLES = 1 << 18
_PATIENCE_S = 0.1  # of one call to work(), so that the flowgraph can stop
_SETTLING_S = 0.005  # for the blocks downstream to finish a call


class source(Anchored, gr.sync_block):
    """Play a recording, one complex output per channel.

    Args:
        recording: a Recording, or the name of one.
        samp_rate: resample to this rate; None or 0 takes the waveform's, or keeps the recording's.
        channels: which channels to play, counted from 0; all by default.
        repeat: start again at the end.
        format: the sample type of a raw file.
        waveform: what is to be received. Its carrier is moved to the centre if it lies elsewhere
            in the recorder's band, and a warning names what the metadata has otherwise.
        swap_iq: exchange I and Q, which mirrors the spectrum.
        start: the samples to leave out, at the rate played.

    `samples` is the length of one pass (0 for a pipe) and `position` the number played. A gap in
    the recording comes out as a `radcom_restart` tag, and so does the place where play goes on
    after a lock or a restart. A run after the end starts from the beginning.
    """

    def __init__(
        self,
        recording: Recording | PathLike,
        samp_rate: float | None = None,
        channels: Sequence[int] | None = None,
        repeat: bool = False,
        format: str | None = None,
        waveform: Waveform | None = None,
        swap_iq: bool = False,
        start: int = 0,
    ) -> None:
        if not isinstance(recording, Recording):
            recording = Recording(recording, format)
        chosen = list(range(recording.channels) if channels is None else channels)
        if not chosen or not all(channel in range(recording.channels) for channel in chosen):
            raise ValueError(
                f"channels must be from 0 to {recording.channels - 1} "
                f"for {recording.path!r}, not {chosen}"
            )
        self.recording = recording
        self._channels = len(chosen)
        rate = named("samp_rate", hertz, samp_rate) if samp_rate else None
        self._view = self._tune(chosen, rate, waveform, flag("swap_iq", swap_iq))
        self.set_repeat(repeat)
        super().__init__("recording_source", None, [np.complex64] * len(chosen))
        for port in range(len(chosen)):
            self.set_min_output_buffer(port, max(_BUFFER_SAMPLES // len(chosen), 1 << 13))
        self._begin_at(whole("start", start, 0))
        ratio = self._view.ratio
        self._read_size = math.ceil(_READ_SAMPLES * min(float(ratio), 1) / recording.channels)
        self._ready: Samples = np.empty((len(chosen), 0), np.complex64)
        self._detail: Any = None
        self._finished = self._interrupted = False

    def _begin_at(self, first: int) -> None:
        self._first, ratio = first, self._view.ratio
        self.samples = 0 if self.recording.is_pipe else self._available()
        self.position = 0
        gaps = ((round(at * ratio), round(index * ratio)) for at, index in self.recording.gaps)
        self._gaps = [(at - first, index - first) for at, index in gaps]

    def _tune(
        self, chosen: list[int], rate: float | None, waveform: Waveform | None, swap_iq: bool
    ) -> Tuned:
        recording, offset = self.recording, 0.0
        if waveform is not None:
            _settings.check_fit(recording, waveform, rate)
            rate = rate or _settings.playing_rate(recording, waveform)
            played = waveform.replace(samp_rate=rate or recording.samp_rate)
            offset = (recording.offset_of(played) or 0.0) / (recording.samp_rate or played.rate())
        try:
            ratio = rate_ratio(recording.samp_rate, rate)
        except ValueError as error:
            raise ValueError(f"{recording.path!r} {error}") from None
        rows = slice(None) if chosen == list(range(recording.channels)) else chosen
        return Tuned(lambda *span: recording.read(*span)[rows], ratio, offset, swap_iq)

    def set_repeat(self, repeat: bool) -> None:
        """Whether to start again at the end."""
        if repeat and self.recording.is_pipe:
            raise ValueError(f"repeat needs a file, and {self.recording.path!r} is a pipe")
        self._repeat = repeat

    def read(self, start: int, count: int) -> Samples:
        """Up to `count` of its samples from `start` on, with the shape (channels, samples)."""
        return self._view.read(self._first + whole("start", start, 0), whole("count", count, 0))

    def _available(self) -> int:
        return max(
            self._view.length(self.recording.samples, self.recording._ended) - self._first, 0
        )

    def _lost(self, until: float = math.inf) -> int:
        """The samples that are missing between the first one played and that position."""
        missing = [
            next((index - at for at, index in reversed(self._gaps) if at <= position), 0)
            for position in (0, until)
        ]
        return missing[1] - missing[0]

    def start(self) -> bool:
        # Only unlock() keeps a block's detail.
        unlocked, self._detail = self.gateway.detail() is self._detail, self.gateway.detail()
        played = self._finished or self.position == self.samples
        if played and not (unlocked or self.recording.is_pipe):
            self.position, self._finished, self._interrupted = 0, False, False
        return True

    def stop(self) -> bool:
        if self._finished:
            return True
        self._interrupted = True
        if not self.recording.is_pipe and self.samples:
            # The next start() finds the buffers empty, so what is in ours has to be played again.
            time.sleep(_SETTLING_S)
            unread = _waveform.unread_items(self.gateway)
            self.position -= unread
            self.position = self.position % self.samples if self.position < 0 else self.position
            self._ready = self._ready[:, :0]
        return True

    def _end(self) -> int:
        """Stay until the buffer is empty, or nobody takes from it: a lock would lose it unseen."""
        unread, deadline = _waveform.unread_items(self.gateway), time.monotonic() + _PATIENCE_S
        while unread and time.monotonic() < deadline:
            time.sleep(_SETTLING_S / 5)
            if _waveform.unread_items(self.gateway) < unread:
                return 0
        self._finished = True
        return int(gr.WORK_DONE)

    @guarded
    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        if not self._ready.size:
            if self._repeat and self.position == self.samples:
                self.position = 0
            stop = self._first + self.position + self._read_size
            self.recording._await(self._view.stored_length(stop), _PATIENCE_S)
            count = min(self._available() - self.position, self._read_size)
            if count <= 0:
                return self._end() if self.recording._ended else 0
            self._ready = self.read(self.position, count)
        count = min(len(output_items[0]), self._ready.shape[1])
        for output, channel in zip(output_items, self._ready, strict=True):
            output[:count] = channel[:count]
        self._ready = self._ready[:, count:]
        if not self.nitems_written(0):
            marks = pmt.intern("estimated" if self.recording._gaps_estimated else "exact")
            for port in range(len(output_items)):
                self.add_item_tag(port, 0, _GAP_MARKS, marks)
        for at, index in self._restarts(count):
            for port in range(len(output_items)):
                offset = self.nitems_written(port) + at - self.position
                self.add_item_tag(port, offset, _RESTART, pmt.from_uint64(index % 2**64))
        self.position += count
        return count

    def _restarts(self, count: int) -> list[tuple[int, int]]:
        """(position, place in the unbroken stream) of each break in the next `count` samples."""
        first, last = (bisect.bisect(self._gaps, (self.position + n,)) for n in (0, count))
        restarts = dict(self._gaps[first:last])
        if self._interrupted or (first and not self.position):
            at, index = self._gaps[first - 1] if first else (0, 0)
            restarts.setdefault(self.position, index + self.position - at)
        self._interrupted = False
        return sorted(restarts.items())


class sink(Storing, Anchored, gr.sync_block):
    """Records streams of complex samples.

    Nothing is stored if a block of the flowgraph failed. A `radcom_restart` tag on the first input
    is stored as a gap.

    Args:
        path: the recording's name. It is a SigMF pair, or one archive if the name ends in .sigmf.
        samp_rate, center_freq: in hertz; by default the waveform's.
        waveform: is stored in the `radcom:` extension, so that readers need no settings.
        pri: the pulse period in samples; by default the waveform's.
        channels: how many there are.
        close_on_stop: if True, the recording is whole and in place whenever the flowgraph has
            stopped, and grows if it runs again. If False, it appears only on close().
        format: the sample type; by default cf32_le. If one is given, a name that has none of
            SigMF's extensions gets raw samples, as "-" and pipes always do.
    """

    def __init__(
        self,
        path: PathLike,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        waveform: Waveform | None = None,
        pri: int | None = None,
        channels: int = 1,
        close_on_stop: bool = True,
        format: str | None = None,
    ) -> None:
        self._new_writer = functools.partial(
            Writer, path, samp_rate, center_freq, waveform, pri, channels, format
        )
        self._writer = self._new_writer()
        super().__init__("recording_sink", [np.complex64] * self._writer.channels, None)
        self.files = self._writer.files
        self._close_on_stop = close_on_stop
        self._discarded = self._closed = False

    @property
    def samples(self) -> int:
        """The number written to each channel."""
        return self._writer.samples

    @guarded
    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        block = input_items[0][np.newaxis] if len(input_items) == 1 else np.stack(input_items)
        done = 0
        tags = self.get_tags_in_window(0, 0, block.shape[1], _RESTART)
        for tag in sorted(tags, key=lambda tag: tag.offset):
            at = tag.offset - self.nitems_read(0)
            self._writer.write(block[:, done:at])
            self._writer.mark_gap(pmt.to_uint64(tag.value))
            done = at
        self._writer.write(block[:, done:])
        return int(block.shape[1])

    @guarded
    def start(self) -> bool:
        if self._discarded and not self._closed:
            self._writer, self._discarded = self._new_writer(), False
        return super().start()

    def _store(self) -> None:
        self._writer._publish()

    def _resume(self) -> None:
        if not self._closed:
            self._writer._resume()

    def close(self) -> None:
        """Finish the recording for good, once the flowgraph has stopped."""
        self._closed = True
        self._writer.close()

    def discard(self) -> None:
        """Give up the recording."""
        self._discarded = True
        self._writer.discard()
