"""Write a cf32_le SigMF recording that appears only when it is whole."""

import os
import tarfile
import time
from pathlib import Path
from types import TracebackType

import numpy as np
from numpy.typing import ArrayLike

from .._waveform import _PARAMETERS, Waveform
from ..files import AtomicFile, PathLike, blaming, check_output
from . import _metadata
from ._datatypes import Datatype
from ._locate import ARCHIVE, DATA, META, base_name

MAX_GAPS = 100_000


def output_files(path: PathLike) -> list[Path]:
    """What writing a recording of this name creates: an archive, or the data and the metadata."""
    name = os.fspath(path)
    base = base_name(name)
    if os.path.basename(base) in ("", ".", ".."):
        raise ValueError(f"the recording {name!r} needs a file name, not only a folder")
    return (
        [Path(name)] if name.lower().endswith(ARCHIVE) else [Path(base + DATA), Path(base + META)]
    )


class Writer:
    """Write NumPy arrays to a SigMF pair, or to an archive if `path` ends in .sigmf.

    `waveform` and `pri` go in the `radcom:` extension, so that readers need no settings. Nothing
    appears under the name before close(); a `with` block closes, or discards on an exception.
    """

    def __init__(
        self,
        path: PathLike,
        samp_rate: float,
        center_freq: float | None = None,
        waveform: Waveform | None = None,
        pri: int = 0,
        channels: int = 1,
    ) -> None:
        self._metadata = _metadata.Metadata(
            Datatype.named("cf32_le"),
            channels=_metadata.named("channels", _metadata.channel_count, channels),
            samp_rate=_metadata.named("samp_rate", _metadata.hertz, samp_rate),
        )
        if center_freq:
            self._metadata.frequencies = [
                _metadata.named("center_freq", _metadata.hertz, center_freq)
            ]
        if waveform is not None:
            self._metadata.settings = {key: getattr(waveform, key) for key in _PARAMETERS}
            self._metadata.settings.update(
                pri=waveform.period(pri), samp_rate=self._metadata.samp_rate
            )
        self.channels = self._metadata.channels
        self.samples = 0
        self.files = output_files(path)
        for file in self.files:
            check_output(file)
        self._archived = len(self.files) == 1
        self._data = AtomicFile(self.files[0])
        if self._archived:
            self._data.file.write(self._tar_header(DATA, 0))

    def write(self, samples: ArrayLike) -> None:
        """Append samples of shape (channels, n); with one channel, of any shape, in order."""
        block = np.asarray(samples, "<c8")
        if self.channels > 1:
            if block.ndim != 2 or len(block) != self.channels:
                raise ValueError(f"samples must have shape ({self.channels}, n), not {block.shape}")
            block = block.T
        try:
            with blaming(self.files[0]):
                self._data.file.write(np.ascontiguousarray(block).ravel().data)
        except OSError:
            self.discard()
            raise
        self.samples += block.size // self.channels

    def mark_gap(self, index: int) -> None:
        """Note that samples were lost: the next one written is number `index` of the stream."""
        captures = self._metadata.captures
        if captures[-1].start == self.samples:
            captures.pop()
        if len(captures) > MAX_GAPS:
            raise ValueError(f"a recording can hold at most {MAX_GAPS:,} gaps")
        captures.append(_metadata.Capture(self.samples, global_index=int(index)))

    def close(self) -> None:
        """Finish the recording. Does nothing once it is closed or discarded."""
        if self._data.file.closed:
            return
        self._metadata.written_samples = self.samples
        text = _metadata.compose(self._metadata)
        with self._data:
            if self._archived:
                self._finish_archive(text)
                return
            with (meta := AtomicFile(self.files[1])) as file:
                file.write(text)
                meta.flush()
                self._data.flush()
                # A kill between the two renames must not pair new samples with old metadata.
                self.files[1].resolve().unlink(missing_ok=True)
                self._data.commit()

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
        size = self.samples * self.channels * self._metadata.datatype.size
        file.write(bytes(-size % tarfile.BLOCKSIZE) + self._tar_header(META, len(text)) + text)
        file.write(bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        file.seek(0)
        file.write(self._tar_header(DATA, size))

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
