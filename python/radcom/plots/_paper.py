"""Every numerical figure of the paper, each as a picture and its data."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import Waveform, theory
from ..simulation import sweep
from ..simulation._exhaustive import compare_receivers
from ..theory import Channel
from ..theory._arrays import Floats
from ._ambiguity import Cuts, Surface
from ._error_rates import error_rate_figure
from ._saving import save_columns, save_png, save_rows

_TONES = {"Linear stepped": np.arange(8.0), "Permuted": np.array([2.0, 7, 5, 0, 4, 1, 6, 3])}
_PHASES = {"without PSK": np.zeros(8), "with PSK": np.pi / 4 * np.array([3, 3, 3, 2, 3, 2, 1, 2])}
_SAMPLES_PER_SUBPULSE = 16
_RHO = 0.5
_EXHAUSTIVE_PULSES = 4000

Summary = dict[str, Any]


@dataclass(frozen=True)
class Effort:
    """The size of the simulations behind the figures."""

    pulses: int
    errors: int
    sidelobe_pulses: int
    seed: int
    threads: int | None


def _ambiguity(order: str, keying: str, picture: Path, data: Path, effort: Effort) -> Summary:
    pulse = _TONES[order], _PHASES[keying]
    surface = Surface.of(*pulse, max_delay=8, max_doppler=8, points=513)
    surface.save(data)
    save_png(surface.figure(f"{order}, {keying}, L = 8"), picture)
    return {"peak_sidelobe": asdict(theory.peak_sidelobes(*pulse))}


def _cuts(order: str, picture: Path, data: Path, effort: Effort) -> Summary:
    pulses = {keying: (_TONES[order], phases) for keying, phases in _PHASES.items()}
    cuts = Cuts(pulses, max_delay=8, max_doppler=2)
    cuts.save(data)
    save_png(cuts.figure(f"{order}, L = 8"), picture)
    return {}


def _cramer_rao(order: str, picture: Path, data: Path, effort: Effort) -> Summary:
    snr_db = np.arange(0.0, 31)
    figure = Figure(figsize=(11, 4.4), constrained_layout=True)
    figure.suptitle(f"Cramér–Rao bounds: {order.lower()}, L = 8, BT = {_SAMPLES_PER_SUBPULSE}")
    left, right = figure.subplots(1, 2)
    columns, valid = {"snr_db": snr_db}, {}
    forms = {"paper_simplified": "Paper, simplified", "paper": "Paper, full", "exact": "Exact"}
    for colour, (form, label) in enumerate(forms.items()):
        for line, (keying, phases) in zip(("-", "--o"), _PHASES.items(), strict=True):
            bound = theory.cramer_rao(
                _TONES[order],
                phases,
                snr_db,
                form=form,  # type: ignore[arg-type]
                samples_per_subpulse=_SAMPLES_PER_SUBPULSE,
            )
            name = f"{form}_{keying.lower().replace(' ', '_')}"
            valid[name] = bound.valid
            columns[f"delay_{name}"] = bound.delay_variance
            columns[f"omega_{name}"] = bound.omega_variance
            text = f"{label}, {keying}" + ("" if bound.valid else ": negative, invalid")
            style = {"color": f"C{colour}", "label": text, "ms": 4, "markevery": (colour, 4)}
            left.semilogy(snr_db, bound.delay_variance, line, **style)
            right.semilogy(snr_db, bound.omega_variance, line, **style)
    left.set(xlabel="E/N0 (dB)", ylabel="Delay variance / T²")
    right.set(xlabel="E/N0 (dB)", ylabel="Doppler variance × T² (rad²)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    right.legend(fontsize="small")
    save_columns(columns, data)
    save_png(figure, picture)
    return {"valid": valid}


def _sidelobes(picture: Path, data: Path, effort: Effort) -> Summary:
    figure = Figure(figsize=(11, 4.4), constrained_layout=True)
    figure.suptitle(f"Peak sidelobe level of {effort.sidelobe_pulses} random pulses, L = 8")
    left, right = figure.subplots(1, 2)
    columns: dict[str, Floats] = {}
    for colour, psk_order in enumerate((1, 4)):
        waveform = Waveform(8, psk_order, _SAMPLES_PER_SUBPULSE, first_tone=0)
        found = theory.sidelobe_distribution(waveform, effort.sidelobe_pulses, effort.seed)
        for line, (definition, levels) in zip(("-", "--"), asdict(found).items(), strict=True):
            columns[f"{definition}_m{psk_order}"] = levels
            label = f"M = {psk_order}, {definition.replace('_', ' ')}: mean {levels.mean():.3f}"
            style = {"color": f"C{colour}", "linestyle": line, "label": label}
            left.step([0, *np.sort(levels), 1], [*np.linspace(0, 1, levels.size + 1), 1], **style)
            # Bin edges avoid the multiples of 1/8, where the levels without PSK pile up.
            edges = np.arange(0.0125 / 2, 1, 0.0125)
            right.hist(levels, edges, density=True, histtype="step", **style)
    left.set(xlabel="Peak sidelobe level", ylabel="Empirical CDF", xlim=(0.15, 0.9))
    right.set(xlabel="Peak sidelobe level", ylabel="Empirical PDF", xlim=(0.15, 0.9))
    left.grid(alpha=0.3)
    right.legend(fontsize="small")
    save_columns(columns, data)
    save_png(figure, picture)
    return {
        name: {"mean": levels.mean(), "standard_error": levels.std(ddof=1) / levels.size**0.5}
        for name, levels in columns.items()
    }


def _error_rates(
    title: str,
    curves: Mapping[str, tuple[Channel, range]],
    picture: Path,
    data: Path,
    effort: Effort,
) -> Summary:
    limits: dict[str, Any] = asdict(effort)
    del limits["sidelobe_pulses"]
    swept = {
        name: sweep(Waveform(8, 4), list(snrs_db), channel, **limits)
        for name, (channel, snrs_db) in curves.items()
    }
    rows = [{"curve": name} | asdict(point) for name, points in swept.items() for point in points]
    save_rows(rows, data)
    save_png(error_rate_figure(swept, f"{title}, L = 8, M = 4"), picture)
    return {"points": len(rows), "pulses": sum(row["pulses"] for row in rows)}


def _exhaustive(picture: Path, data: Path, effort: Effort) -> Summary:
    figure = Figure(figsize=(7.5, 5.4), constrained_layout=True)
    axes = figure.subplots()
    pulses = min(effort.pulses, _EXHAUSTIVE_PULSES)
    rows: list[dict[str, float]] = []
    for colour, (antennas, snrs_db) in enumerate({2: range(2, 14, 2), 4: range(-1, 11, 2)}.items()):
        found = compare_receivers(
            Waveform(4, 4), Channel.awgn(antennas), list(snrs_db), pulses, effort.seed + colour
        )
        rows += [{"antennas": antennas, **row} for row in found]
        for field, line, label in (
            ("bler_hungarian", "o", "Hungarian"),
            ("bler_exhaustive", "x", "exhaustive search"),
            ("union_bound", "-", "union bound"),
        ):
            values = [row[field] or np.nan for row in found]
            style = {"color": f"C{colour}", "fillstyle": "none", "ms": 8}
            axes.semilogy(snrs_db, values, line, label=f"N = {antennas}, {label}", **style)
    axes.set(xlabel="E/N0 per antenna (dB)", ylabel="Block error rate", ylim=(1e-3, 1.5))
    axes.set_title("AWGN, L = 4, M = 4: both receivers on the same samples")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    save_rows(rows, data)
    save_png(figure, picture)
    return {field: sum(row[field] for row in rows) for field in ("pulses", "disagreements")}


_AWGN = {"N = 2": (Channel.awgn(2), range(8, 20)), "N = 4": (Channel.awgn(4), range(5, 17))}
_RICIAN = {
    f"K = {k_factor}": (Channel.rician(k_factor, 2, _RHO), range(8, stop, 2))
    for k_factor, stop in ((0.25, 36), (2.5, 36), (10, 28))
}
_RAYLEIGH = {
    "N = 2": (Channel.rayleigh(2, _RHO), range(8, 36, 2)),
    "N = 4": (Channel.rayleigh(4, _RHO), range(6, 28, 2)),
}

_with = functools.partial
# In the paper's order.
FIGURES: dict[str, Callable[[Path, Path, Effort], Summary]] = {
    "ambiguity_stepped": _with(_ambiguity, "Linear stepped", "without PSK"),
    "ambiguity_stepped_psk": _with(_ambiguity, "Linear stepped", "with PSK"),
    "cuts_stepped": _with(_cuts, "Linear stepped"),
    "cramer_rao_stepped": _with(_cramer_rao, "Linear stepped"),
    "ambiguity_permuted": _with(_ambiguity, "Permuted", "without PSK"),
    "ambiguity_permuted_psk": _with(_ambiguity, "Permuted", "with PSK"),
    "cuts_permuted": _with(_cuts, "Permuted"),
    "sidelobes": _sidelobes,
    "cramer_rao_permuted": _with(_cramer_rao, "Permuted"),
    "bler_awgn": _with(_error_rates, "AWGN", _AWGN),
    "bler_awgn_exhaustive": _exhaustive,
    "bler_rician": _with(_error_rates, f"Rician fading, N = 2, ρ = {_RHO}", _RICIAN),
    "bler_rayleigh": _with(_error_rates, f"Rayleigh fading, ρ = {_RHO}", _RAYLEIGH),
}


def file_names(name: str) -> tuple[str, str]:
    """A figure's picture and its data."""
    return f"{name}.png", f"{name}.npz" if name.startswith("ambiguity") else f"{name}.csv"
