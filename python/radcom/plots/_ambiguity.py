"""Pictures of the ambiguity function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import theory
from .._limits import real, whole
from ..files import AtomicFile, PathLike
from ..theory._arrays import Floats
from ..theory._pulse import checked_pulse
from ._saving import output_folder, save_columns, save_png

_DELAY, _DOPPLER = "Delay (subpulses)", "Doppler (cycles per subpulse)"
_FACETS = 130
_FLOOR_DB = -30
_CUT_POINTS = 4097
_CUT_DOPPLER_CELLS = 16


@dataclass(frozen=True)
class Surface:
    """The magnitude of the ambiguity function, one row for each Doppler."""

    delay: Floats
    doppler: Floats
    magnitude: Floats

    @classmethod
    def of(
        cls, tones: ArrayLike, phases: ArrayLike, max_delay: float, max_doppler: float, points: int
    ) -> Surface:
        axis = np.linspace(-1, 1, points | 1)  # odd, so that the origin is on the grid
        delay, doppler = max_delay * axis, max_doppler * axis
        # The surface is symmetric about the origin.
        half = np.abs(theory.ambiguity(tones, phases, delay, doppler[points // 2 :, None]))
        return cls(delay, doppler, np.concatenate([half[:0:-1, ::-1], half]))

    def save(self, path: PathLike) -> None:
        with AtomicFile(path) as file:
            magnitude = self.magnitude.astype(np.float32)
            np.savez(file, version=1, delay=self.delay, doppler=self.doppler, magnitude=magnitude)

    def figure(self, title: str) -> Figure:
        """The surface beside its contours."""
        figure = Figure(figsize=(11, 4.8))
        figure.suptitle(title)
        solid = figure.add_axes((0.0, 0.04, 0.48, 0.92), projection="3d")
        # Keeping each patch's highest point, so that thinning out loses no peak.
        starts = np.arange(0, self.delay.size, -(-self.delay.size // _FACETS))
        peaks = np.maximum.reduceat(np.maximum.reduceat(self.magnitude, starts), starts, axis=1)
        grid = np.meshgrid(self.delay[starts], self.doppler[starts])
        solid.plot_surface(*grid, peaks, cmap="viridis", rstride=1, cstride=1, antialiased=False)
        solid.set(xlabel=_DELAY, ylabel=_DOPPLER, zlabel="Magnitude", zlim=(0, 1))
        flat = figure.add_axes((0.56, 0.11, 0.42, 0.78))
        # In decibels: the sidelobes of a permuted pulse are all near the foot of a linear scale.
        level_db = 20 * np.log10(np.clip(self.magnitude, 1e-9, 1))
        steps = np.linspace(_FLOOR_DB, 0, 11)
        bands = flat.contourf(
            self.delay, self.doppler, level_db, steps, cmap="YlGnBu", extend="min"
        )
        bands.cmap.set_under("white")
        bands.changed()
        figure.colorbar(bands, ax=flat, label="Magnitude (dB)")
        flat.set(xlabel=_DELAY, ylabel=_DOPPLER)
        return figure


class Cuts:
    """The zero-Doppler and zero-delay cuts of named pulses, each given as (tones, phases)."""

    def __init__(
        self,
        pulses: Mapping[str, tuple[ArrayLike, ArrayLike]],
        max_delay: float,
        max_doppler: float,
    ) -> None:
        axis = np.linspace(-1, 1, _CUT_POINTS)
        self._delay, self._doppler = max_delay * axis, max_doppler * axis
        self._cuts = {
            name: (
                theory.zero_doppler_cut(*pulse, self._delay),
                theory.zero_delay_cut(*pulse, self._doppler),
            )
            for name, pulse in pulses.items()
        }

    def save(self, path: PathLike) -> None:
        columns = {"delay": self._delay, "doppler": self._doppler}
        for name, (along_delay, along_doppler) in self._cuts.items():
            suffix = "_" + name.lower().replace(" ", "_") if len(self._cuts) > 1 else ""
            columns[f"zero_doppler_cut{suffix}"] = along_delay
            columns[f"zero_delay_cut{suffix}"] = along_doppler
        save_columns(columns, path)

    def figure(self, title: str) -> Figure:
        figure = Figure(figsize=(11, 4), constrained_layout=True)
        figure.suptitle(title)
        left, right = figure.subplots(1, 2, sharey=True)
        for index, (name, (along_delay, along_doppler)) in enumerate(self._cuts.items()):
            style = {"label": name, "linestyle": "--" if index else "-", "linewidth": 1.2}
            left.plot(self._delay, along_delay, **style)
            right.plot(self._doppler, along_doppler, **style)
        left.set(title="Zero Doppler", xlabel=_DELAY, ylabel="Magnitude", ylim=(0, 1.02))
        right.set(title="Zero delay", xlabel=_DOPPLER)
        for axes in (left, right):
            axes.grid(alpha=0.3)
            axes.margins(x=0)
        if len(self._cuts) > 1:
            right.legend()
        return figure


def save_ambiguity(
    folder: PathLike,
    tones: ArrayLike,
    phases: ArrayLike,
    title: str = "",
    max_delay: float | None = None,
    max_doppler: float | None = None,
    points: int | None = None,
) -> list[Path]:
    """Draws a pulse's ambiguity function and its cuts, each with its data. Returns the files.

    Args:
        folder: where they go.
        tones: each subpulse's frequency, in cycles per subpulse.
        phases: each subpulse's phase, in radians.
        title: shown above the pictures.
        max_delay, max_doppler: how far the plots reach, in subpulses and in cycles per subpulse; by
            default the whole plane, or as much of it as the grid resolves.
        points: the size of the grid along each axis.
    """
    frequencies, angles = checked_pulse(tones, phases)
    count = frequencies.size
    band = max(float(np.ptp(frequencies)) * count / max(count - 1, 1), 1)
    points = whole("points", points or (1025 if 64 < count * band <= 1024 else 513), 9, 1 << 13)
    cells = (max(points, 513) - 1) / 4
    max_delay = real("max_delay", max_delay or min(count, cells / band), 1e-6, 1e6)
    max_doppler = real("max_doppler", max_doppler or min(band, cells / count), 1e-6, 1e6)
    files = output_folder(folder, "ambiguity.png", "ambiguity.npz", "cuts.png", "cuts.csv")
    surface = Surface.of(frequencies, angles, max_delay, max_doppler, points)
    cuts = Cuts(
        {"": (frequencies, angles)}, max_delay, min(max_doppler, _CUT_DOPPLER_CELLS / count)
    )
    save_png(surface.figure(title), files[0])
    surface.save(files[1])
    save_png(cuts.figure(title), files[2])
    cuts.save(files[3])
    return files
