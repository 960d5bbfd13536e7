"""The settings of one run: a flag, else the config file, else a recording, else the default."""

import errno
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import values
from .options import Option, UsageError

if TYPE_CHECKING:
    from gnuradio.radcom import Waveform, recordings

T = TypeVar("T")


class Settings:
    """The value of each option, as `settings[option]`, and what is built from the shared ones."""

    def __init__(
        self,
        declared: dict[str, Option],
        flags: dict[str, Any],
        configured: dict[str, Any] | None = None,
        tables: dict[str, dict[str, Any]] | None = None,
        config_path: Path | None = None,
    ) -> None:
        self._tables = tables or {}
        self._chosen: dict[str, Any] = (configured or {}) | flags
        self._recorded: dict[str, Any] = {}
        self.recordings: list[recordings.Recording] = []  # the inputs opened so far
        # Where each value came from, for error messages, unless it is a flag or a default.
        self.origins = {
            name: f"config {str(config_path)!r}" for name in self._chosen if name not in flags
        }
        for option in declared.values():
            value = self[option]
            if value is None and option.required:
                raise UsageError(f"{option.flag} is required: {option.help}")
            if value is not None and option.kind is values.input_file:
                claim_input(Path(value), option.flag)
            if self.given(option.name) and (doubt := option.kind.doubt(value)):
                origin = self.origins.get(option.name)
                place = f"{origin}: {option.name} =" if origin else option.flag
                warnings.warn(f"{place} {doubt}", stacklevel=2)

    def __getitem__(self, option: Option[T]) -> T:
        value: T = self._chosen.get(option.name, self._recorded.get(option.name, option.default))
        return value

    def given(self, name: str) -> bool:
        """Whether a flag or the config file set this option."""
        return name in self._chosen

    def adopt(self, option: Option[T], value: T, origin: str) -> T:
        """Let a recording's value stand in for the default. The first holds, and is returned."""
        self.origins.setdefault(option.name, origin)
        held: T = self._recorded.setdefault(option.name, value)
        return held

    def table(self, name: str) -> dict[str, Any] | None:
        """A table of the config file, if it has one of this name."""
        return self._tables.get(name)

    def waveform(self) -> "Waveform":
        """The waveform that the shared options describe."""
        from gnuradio.radcom import Waveform

        from .shared_options import CENTER_FREQ, PRI, SAMP_RATE, SHAPE

        shape = Waveform(**{option.name: self[option] for option in SHAPE})
        pri = 2 * shape.samples_per_pulse if self[PRI] is None else self[PRI]
        return shape.replace(pri=pri, samp_rate=self[SAMP_RATE], center_freq=self[CENTER_FREQ])

    def output_file(self, path: Path | str) -> Path:
        """Make an output's folder, and refuse now what could not be written later."""
        from gnuradio.radcom import files

        path = Path(path)
        if path.is_file() or not path.exists():
            self.output_dir(path.parent)
        files.check_output(path)
        return path

    def output_dir(self, path: Path | str, *names: str) -> Path:
        """Make a folder for outputs with these names, and refuse now what would fail later."""
        from gnuradio.radcom import files

        path = Path(path)
        if path.exists() and not path.is_dir():
            raise UsageError(f"the output folder {str(path)!r} is a file")
        path.mkdir(parents=True, exist_ok=True)
        for name in names:
            files.check_output(path / name)
        if not os.access(path, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, "Cannot write in the folder", str(path))
        return path


def claim_input(path: Path, flag: str) -> None:
    """Refuse an input that cannot be read, and keep outputs from replacing it."""
    from gnuradio.radcom import files

    if not path.exists():
        raise UsageError(f"{flag}: there is no file {str(path)!r}")
    if path.is_dir():
        raise UsageError(f"{flag}: {str(path)!r} is a folder, not a file")
    if not os.access(path, os.R_OK):
        raise UsageError(f"{flag}: no permission to read {str(path)!r}")
    files.protect(path)
