"""The settings of one run: a flag, else the config file, else a recording, else the default."""

import errno
import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import values
from .options import Option, UsageError

if TYPE_CHECKING:
    from gnuradio.radcom import Waveform, recordings

T = TypeVar("T")


class Settings:
    """Every option of a subcommand as an attribute, and what is built from the shared ones."""

    def __init__(
        self,
        declared: dict[str, Option],
        flags: dict[str, Any],
        configured: dict[str, Any] | None = None,
        tables: dict[str, dict[str, Any]] | None = None,
        config_path: Path | None = None,
    ) -> None:
        self._options = declared
        self._tables = tables or {}
        self._chosen: dict[str, Any] = (configured or {}) | flags
        self._recorded: dict[str, Any] = {}
        self._waveform_rates = {declared["samp_rate"].default} if "samp_rate" in declared else set()
        # Where each value came from, for error messages, unless it is a flag or a default.
        self.origins = {
            name: f"config {str(config_path)!r}" for name in self._chosen if name not in flags
        }
        for option in declared.values():
            value = getattr(self, option.name)
            if value is None and option.required:
                raise UsageError(f"{option.flag} is required: {option.help}")
            if value is not None and option.kind is values.input_file:
                _claim_input(Path(value), option.flag)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._options:
            raise AttributeError(f"this subcommand has no option {name!r}")
        return self._chosen.get(name, self._recorded.get(name, self._options[name].default))

    def __getitem__(self, option: Option[T]) -> T:
        value: T = getattr(self, option.name)
        return value

    def given(self, name: str) -> bool:
        """Whether a flag or the config file set this option."""
        return name in self._chosen

    def replace(self, **changes: Any) -> None:
        """Overrule settings with what turned out to hold, such as the rate that a radio grants."""
        self._chosen |= changes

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

    def period(self) -> int:
        """The pulse period in samples."""
        return self.waveform().period()

    def open_recording(self, path: Path | str) -> "recordings.Recording":
        """Open an input, and take from its metadata the settings that the user left open."""
        from gnuradio.radcom import files, recordings

        recording = recordings.Recording(path, getattr(self, "format", None))
        for file in recording.files:
            files.protect(file)
        self._waveform_rates.add(recording.settings.get("samp_rate"))
        origin = f"the metadata of {recording.path!r}"
        for name, value in self._stated(recording).items():
            if name in self._chosen:
                continue
            earlier = self._recorded.setdefault(name, value)
            self.origins.setdefault(name, origin)
            # Rates are reconciled by resampling, and two radios never tune quite alike.
            if name == "samp_rate" or (
                name == "center_freq" and math.isclose(earlier, value, rel_tol=1e-4)
            ):
                continue
            if earlier != value:
                raise UsageError(
                    f"{name} is {values.show(earlier)} in {self.origins[name]} and "
                    f"{values.show(value)} in {origin}; choose with {self._options[name].flag}"
                )
        return recording

    def _stated(self, recording: "recordings.Recording") -> dict[str, Any]:
        from .shared_options import SEED, SHARED

        stored = {"samp_rate": recording.samp_rate, "center_freq": recording.center_freq}
        stored |= recording.settings
        stated = {
            name: self._options[name].parse(stored[name], f"{recording.path!r}: radcom:{name}")
            for name in (option.name for option in SHARED if option is not SEED)
            if stored.get(name) is not None and name not in self._chosen
        }
        # A centred band stays centred when a flag changes the tones.
        if self.given("tones") or self.given("tone_step"):
            tones, step = stored.get("tones"), stored.get("tone_step", 1)
            whole = isinstance(tones, int) and isinstance(step, int)
            if whole and 2 * stated.get("first_tone", math.nan) == -step * (tones - 1):  # type: ignore[operator]
                del stated["first_tone"]
        return stated

    def source(
        self, recording: "recordings.Recording", channels: Sequence[int] | None = None
    ) -> "recordings.source":
        """A block that plays a recording at the waveform's sample rate."""
        from gnuradio.radcom import recordings

        waveform = self.waveform()
        rate = self.samp_rate
        made_at = recording.settings.get("samp_rate", rate)
        same_grid = recording.settings.get("samples_per_subpulse") == waveform.samples_per_subpulse
        if self.given("samp_rate") and same_grid and made_at != rate:
            # These samples are known to be on the waveform's grid: resampling would take them off.
            warnings.warn(
                f"{recording.path!r} was made at a sample rate of {values.show(made_at)}; "
                f"taking that to be {values.show(rate)}, as --samp-rate says",
                stacklevel=2,
            )
            rate = made_at
        highest = max(abs(tone) for tone in waveform.tone_frequencies) + 0.5
        needed = min(2 * highest / waveform.samples_per_subpulse, 1) * rate
        if recording.samp_rate is not None and recording.samp_rate < needed * (1 - 1e-6):
            raise ValueError(
                f"{recording.path!r} has a sample rate of {values.show(recording.samp_rate)}, and "
                f"the tones need {values.show(needed)} when samp_rate is {values.show(rate)}"
            )
        source = recordings.source(recording, rate, channels)
        if not self.given("samp_rate"):
            self._tell_rate(recording)
        return source

    def _tell_rate(self, recording: "recordings.Recording") -> None:
        """Say what was made of a rate that the user did not choose, unless it is plain."""
        stored, used = values.show(recording.samp_rate), values.show(self.samp_rate)
        if recording.samp_rate not in (None, self.samp_rate):
            remark = f"resampling it to the waveform's {used}"
        elif recording.samp_rate and self.samp_rate not in self._waveform_rates:
            remark = "taking the waveform to be at that rate; if it is not, give --samp-rate"
        else:
            return
        warnings.warn(f"{recording.path!r} has a sample rate of {stored}; {remark}", stacklevel=3)

    def sink(self, path: Path | str, channels: int = 1) -> "recordings.sink":
        """A block that records with these settings. Nothing appears before its close()."""
        from gnuradio.radcom import recordings
        from gnuradio.radcom.recordings._writer import output_files

        waveform, period = self.waveform(), self.period()
        for file in output_files(path):
            self.output_file(file)
        return recordings.sink(
            path, self.samp_rate, self.center_freq, waveform, period, channels, close_on_stop=False
        )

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


def _claim_input(path: Path, flag: str) -> None:
    from gnuradio.radcom import files

    if not path.exists():
        raise UsageError(f"{flag}: there is no file {str(path)!r}")
    if path.is_dir():
        raise UsageError(f"{flag}: {str(path)!r} is a folder, not a file")
    if not os.access(path, os.R_OK):
        raise UsageError(f"{flag}: no permission to read {str(path)!r}")
    files.protect(path)
