"""Write a recording that appears only when it is whole."""

import errno
import os
import shutil
import tarfile
import time
import warnings
from pathlib import Path
from types import TracebackType

import numpy as np
from numpy.typing import ArrayLike

from .._waveform import Waveform
from ..files import STANDARD_STREAM, AtomicFile, PathLike, blaming, check_output, is_stream
from . import _settings, _sigmf
from ._datatypes import Datatype
from ._description import Capture, Description, channel_count, hertz, named
from ._sigmf import ARCHIVE, DATA, META, base_name

MAX_GAPS = 100_000
_LARGE_BYTES = 100e6
_PAST_FULL_SCALE = 1.001  # unit pulses pass 1 by rounding alone


def _datatype(format: str | None) -> Datatype:
    datatype = named("format", Datatype.named, format or "cf32_le")
    if datatype.width == 3:
        raise ValueError(f"format must be one that SigMF has, and {datatype.name} can only be read")
    return datatype


def _is_raw(path: PathLike, format: str | None) -> bool:
    name = os.fspath(path)
    return is_stream(path) or (bool(format) and base_name(name) == name)


def output_files(path: PathLike, format: str | None = None) -> list[Path]:
    """What a Writer creates for this `path` and `format`: one file, or data and metadata."""
    if path == STANDARD_STREAM:
        return []
    name = os.fspath(path)
    base = base_name(name)
    if os.path.basename(base) in ("", ".", ".."):
        raise ValueError(f"the recording {name!r} needs a file name, not only a folder")
    if _is_raw(path, format) and name.lower().endswith(".wav"):
        raise ValueError(f"{name!r} would hold raw samples, not WAV; give it another extension")
    if _is_raw(path, format) or name.lower().endswith(ARCHIVE):
        return [Path(name)]
    return [Path(base + DATA), Path(base + META)]


def _show_bytes(count: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= scale:
            return f"{count / scale:.{1 if count < 100 * scale else 0}f} {unit}"
    return f"{count:,.0f} bytes"


def announce(path: PathLike, samples: int, channels: int = 1, format: str | None = None) -> int:
    """The bytes that a recording will take. Warns if they are many, and raises if too many.

    Args:
        path, channels, format: as for Writer.
        samples: the length of each channel.
    """
    size = samples * channels * _datatype(format).size
    if is_stream(path):
        return size
    target = Path(os.path.realpath(path))
    free = shutil.disk_usage(next(each for each in (target, *target.parents) if each.is_dir())).free
    if size > free:
        complaint = f"Recording takes {_show_bytes(size)}, and only {_show_bytes(free)} are free"
        raise OSError(errno.ENOSPC, complaint, os.fspath(path))
    if size >= _LARGE_BYTES:
        warnings.warn(f"recording to {os.fspath(path)!r} takes {_show_bytes(size)}", stacklevel=2)
    return size


class Writer:
    """Writes NumPy arrays to a recording.

    Nothing appears under the name before close(). A `with` block closes it, or discards it on an
    exception.

    Args:
        path: the recording's name. It is a SigMF pair, or one archive if the name ends in .sigmf.
        samp_rate, center_freq: in hertz; by default the waveform's.
        waveform: is stored in the `radcom:` extension, so that readers need no settings.
        pri: the pulse period in samples; by default the waveform's.
        channels: how many there are.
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
        format: str | None = None,
    ) -> None:
        self._datatype = _datatype(format)
        self._raw = _is_raw(path, format)
        self._description = Description(self._datatype, named("channels", channel_count, channels))
        if waveform is not None:
            samp_rate = waveform.rate() if samp_rate is None else samp_rate
            center_freq = waveform.center_freq if center_freq is None else center_freq
        if samp_rate is not None:
            self._description.samp_rate = rate = named("samp_rate", hertz, samp_rate)
            self._description.settings = (
                _settings.to_settings(waveform, pri, rate) if waveform else {}
            )
        elif not self._raw:
            raise ValueError("a recording needs its rate; give samp_rate or a waveform")
        if center_freq:
            self._description.frequencies = [named("center_freq", hertz, center_freq)]
        self.channels = self._description.channels
        self.files = output_files(path, format)
        for file in self.files:
            check_output(file)
        self._archived = len(self.files) == 1 and not self._raw
        self._data = AtomicFile(self.files[0] if self.files else path)
        self._clipped = False
        self._begin()

    def _begin(self) -> None:
        self.samples = 0
        self._description.captures = [Capture()]
        if self._archived:
            self._data.file.write(self._tar_header(DATA, 0))

    def write(self, samples: ArrayLike) -> None:
        """Append samples of shape (channels, n); with one channel, of any shape, in order."""
        if self._data.file.closed:
            raise ValueError(f"the recording {str(self._data.path)!r} has been closed")
        block = np.asarray(samples, np.complex64)
        if self.channels > 1:
            if block.ndim != 2 or len(block) != self.channels:
                raise ValueError(f"samples must have shape ({self.channels}, n), not {block.shape}")
            block = block.T
        block = np.ascontiguousarray(block).ravel()
        if self._datatype.kind != "f" and not self._clipped:
            self._clipped = bool((abs(block.view(np.float32)) > _PAST_FULL_SCALE).any())
            if self._clipped:
                warnings.warn(f"{str(self._data.path)!r} clips: full scale is 1", stacklevel=2)
        try:
            with blaming(self._data.path):
                self._data.file.write(self._datatype.encode(block))
        except OSError:
            self.discard()
            raise
        self.samples += block.size // self.channels

    def mark_gap(self, index: int) -> None:
        """Note that samples were lost: the next one written is number `index` of the stream."""
        captures, index = self._description.captures, int(index)
        last = captures[-1]
        if index == (last.global_index or 0) + self.samples - last.start:
            return
        if last.start == self.samples:
            captures.pop()
        if len(captures) > MAX_GAPS:
            raise ValueError(f"a recording can hold at most {MAX_GAPS:,} gaps")
        captures.append(Capture(self.samples, global_index=index))

    def close(self) -> None:
        """Finish the recording. Does nothing once it is closed or discarded."""
        self._publish()
        self._data.commit()

    def _publish(self) -> None:
        """Put a whole recording in place, which _resume() can take back."""
        if self._data.file.closed:
            return
        self._description.written_samples = self.samples
        text = _sigmf.compose(self._description, self._datatype)
        try:
            with blaming(self._data.path):
                if self._archived:
                    self._finish_archive(text)
                self._data.flush()
            if self._raw or self._archived:
                self._data.publish()
                return
            with (meta := AtomicFile(self.files[1])) as file:
                file.write(text)
                meta.flush()
                # A kill between the two renames must not pair new samples with old metadata.
                self.files[1].resolve().unlink(missing_ok=True)
                self._data.publish()
        except BaseException:
            self.discard()
            raise

    def _resume(self) -> None:
        if not self._data.resume():
            self._begin()
        elif self._archived:
            self._data.file.truncate()
        elif not self._raw:
            # Metadata without its samples would look like a recording that has lost them.
            self.files[1].resolve().unlink(missing_ok=True)

    def discard(self) -> None:
        """Give up the recording, leaving any earlier one of that name."""
        self._data.discard()

    def _tar_header(self, suffix: str, size: int) -> bytes:
        name = base_name(self.files[0].name)
        member = tarfile.TarInfo(f"{name}/{name}{suffix}")
        member.size, member.mtime = size, int(time.time())
        # A size of fixed width lets the header be rewritten in place at the end.
        member.pax_headers = {"size": f"{size:020d}"}
        return member.tobuf(tarfile.PAX_FORMAT)

    def _finish_archive(self, text: bytes) -> None:
        file = self._data.file
        end, size = file.tell(), self.samples * self.channels * self._datatype.size
        file.write(bytes(-size % tarfile.BLOCKSIZE) + self._tar_header(META, len(text)) + text)
        file.write(bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        file.seek(0)
        file.write(self._tar_header(DATA, size))
        file.seek(end)

    def __enter__(self) -> "Writer":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self.close()
        else:
            self.discard()
