"""Random access to the samples of a recording, whatever its size and type."""

import bisect
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..files import PathLike
from . import _metadata
from ._datatypes import Datatype, Samples
from ._locate import Location, locate


class Recording:
    """A SigMF recording, named with or without its extension, a .sigmf archive or a raw file.

    A raw file needs `format`, a SigMF type such as "ci16_le"; with SigMF it overrides the stated
    type. Opening reads only the metadata. A truncated file gives what it has, with a warning.

    Attributes:
        path: the name it was opened by.
        files: every file that is read.
        format: the sample type.
        samples: the length of each channel.
        channels: the number of channels.
        samp_rate, center_freq: in hertz, or None where the recording does not say.
        settings: the keys of the `radcom:` extension, without that prefix.
        gaps: (sample, index) pairs: samples are missing before `sample`, whose place in the
            unbroken stream is `index`.
        invalid_samples: how many NaN or infinite samples have been read, as zeros.
    """

    def __init__(self, path: PathLike, format: str | None = None) -> None:
        self.path = os.fspath(path)
        datatype = _metadata.named("format", Datatype.named, format) if format else None
        location = locate(self.path, raw=datatype is not None)
        metadata = self._describe(location, datatype)
        self._data = self._dataset(location, metadata).absolute()
        self._datatype = metadata.datatype
        self.files = [self._data] + ([location.meta] if location.meta else [])
        self.format = metadata.datatype.name
        self.channels = metadata.channels
        self.samp_rate = metadata.samp_rate
        self.center_freq = metadata.frequencies[0] if metadata.frequencies else None
        self.settings: dict[str, Any] = metadata.settings
        self.invalid_samples = 0
        self._frame_bytes = metadata.channels * metadata.datatype.size
        self._starts: list[int] = []
        self._offsets: list[int] = []
        self.samples = self._measure(location, metadata)
        self.gaps = _gaps(metadata.captures, self.samples)
        if len(metadata.frequencies) > 1:
            self._warn(f"was retuned while recording; using the first {self.center_freq:g} Hz")

    def _warn(self, complaint: str) -> None:
        warnings.warn(f"{self.path!r} {complaint}", stacklevel=3)

    def _describe(self, location: Location, datatype: Datatype | None) -> _metadata.Metadata:
        if location.text is not None:
            try:
                return _metadata.parse(location.text, datatype)
            except ValueError as error:
                raise ValueError(f"metadata {str(location.meta)!r}: {error}") from None
        if datatype is None:
            raise ValueError(
                f"{self.path!r} has no SigMF metadata; for raw samples give format, "
                "such as cf32_le or ci16_le"
            )
        return _metadata.Metadata(datatype)

    @staticmethod
    def _dataset(location: Location, metadata: _metadata.Metadata) -> Path:
        data = location.data
        if metadata.dataset and location.meta and location.size is None:
            # SigMF allows only a file name here, in the folder of the metadata.
            named = location.meta.parent / metadata.dataset.replace("\\", "/").rpartition("/")[2]
            data = named if named.is_file() or not data.is_file() else data
        if not data.is_file():
            raise ValueError(f"the samples of {str(location.meta)!r} are missing: no {str(data)!r}")
        data.open("rb").close()
        return data

    def _measure(self, location: Location, metadata: _metadata.Metadata) -> int:
        """Note where each run of samples lies between capture headers, and count the samples."""
        present = max(self._data.stat().st_size - location.offset, 0)
        stated = present if location.size is None else location.size
        size = min(present, stated - metadata.trailing_bytes)
        samples = spare = headers = 0
        for capture in metadata.captures:
            position = headers + capture.start * self._frame_bytes
            if position > size:
                break
            headers += capture.header_bytes
            position += capture.header_bytes
            self._starts.append(capture.start)
            self._offsets.append(location.offset + position)
            following, spare = divmod(max(size - position, 0), self._frame_bytes)
            samples = capture.start + following
        expected = max(self._written(metadata.written_samples, samples), metadata.indexed_samples)
        if samples < expected:
            self._warn(f"is truncated: it has {samples:,} of {expected:,} samples")
        elif present < stated:
            self._warn(f"is truncated: it has {present:,} of {stated:,} bytes")
        elif spare:
            self._warn(f"is truncated: it ends {spare} bytes into a sample of {self.format}")
        return samples

    def _written(self, written: int, samples: int) -> int:
        """The length that we wrote, allowing for a sample rate that has been changed since."""
        made_at = self.settings.get("samp_rate")
        if not (self.samp_rate and made_at) or made_at == self.samp_rate:
            return written
        if samples == written:  # the same samples: only their label was corrected
            self.settings["samp_rate"] = self.samp_rate
            return written
        return int(written * self.samp_rate / made_at) - 1

    def read(self, start: int = 0, count: int | None = None) -> Samples:
        """Up to `count` samples from `start` (all by default), with shape (channels, samples)."""
        if start < 0 or (count is not None and count < 0):
            raise ValueError(f"start and count must not be negative, not {start} and {count}")
        stop = self.samples if count is None else min(start + count, self.samples)
        components = np.empty((max(stop - start, 0), 2 * self.channels), self._datatype.component)
        position = start
        with self._data.open("rb") as file:
            while position < stop:
                run = bisect.bisect_right(self._starts, position) - 1
                end = min([stop, *self._starts[run + 1 : run + 2]])
                file.seek(self._offsets[run] + (position - self._starts[run]) * self._frame_bytes)
                target = components[position - start : end - start].view(np.uint8)
                if file.readinto(target.data) != target.size:
                    raise OSError(f"{self.path!r} became shorter while it was being read")
                position = end
        samples = self._datatype.convert(components)
        if self._datatype.component.kind == "f":
            self._zero_invalid(samples)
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


def _gaps(captures: list[_metadata.Capture], samples: int) -> list[tuple[int, int]]:
    gaps = []
    missing = 0
    for capture in captures:
        if capture.global_index is None or capture.start >= samples:
            continue
        if capture.global_index - capture.start != missing:
            gaps.append((capture.start, capture.global_index))
        missing = capture.global_index - capture.start
    return gaps
