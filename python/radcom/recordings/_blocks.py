"""Recordings in a flowgraph."""

import bisect
import math
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from .._flowgraph import guarded
from .._lifetime import Anchored
from .._waveform import Waveform
from ..files import PathLike
from . import _metadata
from ._datatypes import Samples
from ._reader import Recording
from ._resample import Resampled
from ._writer import Writer

_RESTART = pmt.intern("radcom_restart")
# Each call into Python costs as much as copying thousands of samples, so calls are made large.
_BUFFER_SAMPLES = 1 << 17
_READ_SAMPLES = 1 << 18


class source(Anchored, gr.sync_block):
    """Play a recording, one complex output per channel.

    Args:
        recording: a Recording, or the name of one.
        samp_rate: resample to this rate; None or 0 keeps the recording's.
        channels: which channels to play, counted from 0; all by default.
        repeat: start again at the end.
        format: the sample type of a raw file.

    `samples` is the length of one pass and `position` the number played. A gap in the recording
    comes out as a `radcom_restart` tag.
    """

    def __init__(
        self,
        recording: Recording | PathLike,
        samp_rate: float | None = None,
        channels: Sequence[int] | None = None,
        repeat: bool = False,
        format: str | None = None,
    ) -> None:
        if not isinstance(recording, Recording):
            recording = Recording(recording, format)
        chosen = list(range(recording.channels) if channels is None else channels)
        if not chosen or not all(channel in range(recording.channels) for channel in chosen):
            raise ValueError(
                f"channels must be from 0 to {recording.channels - 1} "
                f"for {recording.path!r}, not {chosen}"
            )
        rate = _metadata.named("samp_rate", _metadata.hertz, samp_rate) if samp_rate else None
        self._view = Resampled(recording, rate, chosen)
        super().__init__("recording_source", None, [np.complex64] * len(chosen))
        for port in range(len(chosen)):
            self.set_min_output_buffer(port, max(_BUFFER_SAMPLES // len(chosen), 1 << 13))
        self.recording = recording
        self.samples = self._view.samples
        self.position = 0
        self._repeat = repeat
        ratio = self._view.ratio
        self._gaps = [(round(at * ratio), round(index * ratio)) for at, index in recording.gaps]
        self._read_size = math.ceil(_READ_SAMPLES * min(float(ratio), 1) / recording.channels)
        self._ready: Samples = np.empty((len(chosen), 0), np.complex64)

    def set_repeat(self, repeat: bool) -> None:
        """Whether to start again at the end."""
        self._repeat = repeat

    @guarded
    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        if self.position == self.samples:
            if not (self._repeat and self.samples):
                return int(gr.WORK_DONE)
            self.position = 0
        if not self._ready.size:
            self._ready = self._view.read(self.position, self._read_size)
        count = min(len(output_items[0]), self._ready.shape[1])
        for output, channel in zip(output_items, self._ready, strict=True):
            output[:count] = channel[:count]
        self._ready = self._ready[:, count:]
        first, last = (bisect.bisect(self._gaps, (self.position + n,)) for n in (0, count))
        for at, index in self._gaps[first:last]:
            for port in range(len(output_items)):
                offset = self.nitems_written(port) + at - self.position
                self.add_item_tag(port, offset, _RESTART, pmt.from_uint64(index % 2**64))
        self.position += count
        return count


class sink(Anchored, gr.sync_block):
    """Record complex inputs as SigMF; the arguments are Writer's.

    The recording appears when the flowgraph stops. With `close_on_stop=False` it appears only on
    close(), so that a run that failed leaves nothing. A `radcom_restart` tag on the first input
    is stored as a gap.
    """

    def __init__(
        self,
        path: PathLike,
        samp_rate: float,
        center_freq: float | None = None,
        waveform: Waveform | None = None,
        pri: int = 0,
        channels: int = 1,
        close_on_stop: bool = True,
    ) -> None:
        self._writer = Writer(path, samp_rate, center_freq, waveform, pri, channels)
        super().__init__("recording_sink", [np.complex64] * self._writer.channels, None)
        self.files = self._writer.files
        self._close_on_stop = close_on_stop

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
    def stop(self) -> bool:
        if self._close_on_stop:
            self.close()
        return True

    def close(self) -> None:
        """Finish the recording, once the flowgraph has stopped."""
        self._writer.close()

    def discard(self) -> None:
        """Give up the recording."""
        self._writer.discard()
