"""Pictures of the ambiguity function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import theory
from ..files import AtomicFile, PathLike
from ..theory._arrays import Floats
from ._saving import save_columns

_DELAY, _DOPPLER = "Delay (subpulses)", "Doppler (cycles per subpulse)"
_FACETS = 130
_CUT_POINTS = 4097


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
        bands = flat.contourf(
            self.delay, self.doppler, self.magnitude, np.linspace(0, 1 + 1e-9, 21)
        )
        figure.colorbar(bands, ax=flat, label="Magnitude", ticks=np.linspace(0, 1, 6))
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
