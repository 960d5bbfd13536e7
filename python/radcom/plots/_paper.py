"""Every numerical figure of the paper, each as a picture and its data."""

from __future__ import annotations

import functools
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import Waveform, theory
from ..files import PathLike, write_json
from ..simulation import sweep
from ..simulation._exhaustive import compare_receivers
from ..theory import Channel
from ..theory._accuracy import Form
from ..theory._arrays import Floats
from ._ambiguity import Cuts, Surface
from ._error_rates import error_rate_figure
from ._saving import output_folder, save_columns, save_png, save_rows

_TONES = {"Linear stepped": np.arange(8.0), "Permuted": np.array([2.0, 7, 5, 0, 4, 1, 6, 3])}
_PHASES = {"without PSK": np.zeros(8), "with PSK": np.pi / 4 * np.array([3, 3, 3, 2, 3, 2, 1, 2])}
_SAMPLES_PER_SUBPULSE = 16
_FORMS: dict[Form, str] = {
    "paper_simplified": "Paper, simplified",
    "paper": "Paper, full",
    "exact": "Exact",
}
_MEAN = "mean over random QPSK"
_PAPERS_MEAN_SIDELOBE = {1: 0.326, 4: 0.303}  # by PSK order
_RHO = 0.5
_EXHAUSTIVE_PULSES = 4000

Summary = dict[str, Any]


@dataclass(frozen=True)
class _Job:
    """Where one figure goes, and the size of the simulations behind it."""

    number: int
    picture: Path
    data: Path
    pulses: int
    errors: int
    sidelobe_pulses: int
    seed: int
    threads: int | None

    def title(self, subject: str) -> str:
        return f"Fig. {self.number}: {subject}"


def _ambiguity(order: str, keying: str, job: _Job) -> Summary:
    pulse = _TONES[order], _PHASES[keying]
    surface = Surface.of(*pulse, max_delay=8, max_doppler=8, points=513)
    surface.save(job.data)
    save_png(surface.figure(job.title(f"{order}, {keying}, L = 8")), job.picture)
    return {"peak_sidelobe": asdict(theory.peak_sidelobes(*pulse))}


def _cuts(order: str, job: _Job) -> Summary:
    pulses = {keying: (_TONES[order], phases) for keying, phases in _PHASES.items()}
    cuts = Cuts(pulses, max_delay=8, max_doppler=2)
    cuts.save(job.data)
    save_png(cuts.figure(job.title(f"{order}, L = 8")), job.picture)
    return {}


def _bounds(order: str, snr_db: Floats, seed: int) -> dict[tuple[str, str], theory.CramerRao]:
    """By form and keying."""
    tones, rate = _TONES[order], _SAMPLES_PER_SUBPULSE
    bounds = {
        (str(form), keying): theory.cramer_rao(
            tones, phases, snr_db, form=form, samples_per_subpulse=rate
        )
        for form in _FORMS
        for keying, phases in _PHASES.items()
    }
    mean = theory.mean_cramer_rao(tones, 4, snr_db, samples_per_subpulse=rate, seed=seed)
    return bounds | {("exact", _MEAN): mean}


def _cramer_rao(order: str, equations: tuple[str, str], job: _Job) -> Summary:
    snr_db = np.arange(0.0, 31)
    figure = Figure(figsize=(11, 4.8), constrained_layout=True)
    figure.suptitle(
        job.title(f"Cramér–Rao bounds, {order.lower()}, L = 8, BT = {_SAMPLES_PER_SUBPULSE}")
    )
    left, right = figure.subplots(1, 2)
    columns, valid = {"snr_db": snr_db}, {}
    bounds = _bounds(order, snr_db, job.seed)
    drawn = [key for key, bound in bounds.items() if bound.valid]
    for (form, keying), bound in bounds.items():
        name = f"{form}_{keying.lower().replace(' ', '_')}"
        valid[name] = bound.valid
        columns[f"delay_{name}"] = bound.delay_variance
        columns[f"omega_{name}"] = bound.omega_variance
        if not bound.valid:
            continue
        # Several curves lie on one another, so each has its own markers at its own SNRs.
        index = drawn.index((form, keying))
        style: dict[str, Any] = {
            "color": f"C{index}",
            "marker": "osD^vPX"[index],
            "markevery": (index, len(drawn)),
        }
        style |= {"linewidth": 1, "ms": 6, "label": f"{_FORMS[form]}, {keying}"}  # type: ignore[index]
        left.semilogy(snr_db, bound.delay_variance, **style)
        right.semilogy(snr_db, bound.omega_variance, **style)
    left.set(xlabel="E/N0 (dB)", ylabel="Delay variance / T²")
    right.set(xlabel="E/N0 (dB)", ylabel="Doppler variance × T² (rad²)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="upper right")
    note = f"The paper's simplified bounds are {equations[0]}."
    if len(drawn) < len(bounds):
        note += f" Its full bounds, {equations[1]}, are negative and are not drawn."
    figure.supxlabel(note, fontsize="small")
    save_columns(columns, job.data)
    save_png(figure, job.picture)
    plain = bounds["exact", "without PSK"]
    changes = {
        name: {
            "delay": bound.delay_variance[0] / plain.delay_variance[0] - 1,
            "doppler": bound.omega_variance[0] / plain.omega_variance[0] - 1,
        }
        for name, bound in (
            ("example", bounds["exact", "with PSK"]),
            ("mean", bounds["exact", _MEAN]),
        )
    }
    return {"valid": valid, "change_by_psk": changes}


def _sidelobes(job: _Job) -> Summary:
    figure = Figure(figsize=(11, 4.4), constrained_layout=True)
    figure.suptitle(job.title(f"Peak sidelobe level of {job.sidelobe_pulses} random pulses, L = 8"))
    left, right = figure.subplots(1, 2)
    columns: dict[str, Floats] = {}
    for colour, psk_order in enumerate(_PAPERS_MEAN_SIDELOBE):
        waveform = Waveform(8, psk_order, _SAMPLES_PER_SUBPULSE, first_tone=0)
        found = theory.sidelobe_distribution(waveform, job.sidelobe_pulses, job.seed)
        for line, (definition, levels) in zip(("-", "--"), asdict(found).items(), strict=True):
            columns[f"{definition}_m{psk_order}"] = levels
            label = f"M = {psk_order}, {definition.replace('_', ' ')}: mean {levels.mean():.3f}"
            style = {"color": f"C{colour}", "linestyle": line, "label": label}
            left.step([0, *np.sort(levels), 1], [*np.linspace(0, 1, levels.size + 1), 1], **style)
            # Bin edges avoid the multiples of 1/8, where the levels without PSK pile up.
            edges = np.arange(0.0125 / 2, 1, 0.0125)
            right.hist(levels, edges, density=True, histtype="step", **style)
        mean = _PAPERS_MEAN_SIDELOBE[psk_order]
        label = f"M = {psk_order}, the paper's mean: {mean}"
        for axes in (left, right):
            axes.axvline(mean, color=f"C{colour}", linestyle=":", linewidth=2, label=label)
    left.set(xlabel="Peak sidelobe level", ylabel="Empirical CDF", xlim=(0.15, 0.9))
    right.set(xlabel="Peak sidelobe level", ylabel="Empirical PDF", xlim=(0.15, 0.9))
    left.grid(alpha=0.3)
    right.set_ylim(top=1.3 * right.get_ylim()[1])
    right.legend(fontsize="small", loc="upper right")
    save_columns(columns, job.data)
    save_png(figure, job.picture)
    return {
        name: {"mean": levels.mean(), "standard_error": levels.std(ddof=1) / levels.size**0.5}
        for name, levels in columns.items()
    }


def _error_rates(title: str, curves: Mapping[str, tuple[Channel, range]], job: _Job) -> Summary:
    limits = {name: getattr(job, name) for name in ("pulses", "errors", "seed", "threads")}
    swept = {
        name: sweep(Waveform(8, 4), list(snrs_db), channel, **limits)
        for name, (channel, snrs_db) in curves.items()
    }
    rows = [{"curve": name} | asdict(point) for name, points in swept.items() for point in points]
    save_rows(rows, job.data)
    save_png(error_rate_figure(swept, job.title(f"{title}, L = 8, M = 4")), job.picture)
    return {"points": len(rows), "pulses": sum(row["pulses"] for row in rows)}


def _exhaustive(job: _Job) -> Summary:
    figure = Figure(figsize=(7.5, 5.4), constrained_layout=True)
    axes = figure.subplots()
    pulses = min(job.pulses, _EXHAUSTIVE_PULSES)
    rows: list[dict[str, float]] = []
    for colour, (antennas, snrs_db) in enumerate({2: range(2, 14, 2), 4: range(-1, 11, 2)}.items()):
        found = compare_receivers(
            Waveform(4, 4), Channel.awgn(antennas), list(snrs_db), pulses, job.seed + colour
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
    axes.set_title(job.title("both receivers on the same samples, at L = 4, M = 4"))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    save_rows(rows, job.data)
    save_png(figure, job.picture)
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
# Each with its number in the paper, whose Fig. 1 is a sketch.
_FIGURES: dict[str, tuple[int, Callable[[_Job], Summary]]] = {
    "ambiguity_stepped": (2, _with(_ambiguity, "Linear stepped", "without PSK")),
    "ambiguity_stepped_psk": (3, _with(_ambiguity, "Linear stepped", "with PSK")),
    "cuts_stepped": (4, _with(_cuts, "Linear stepped")),
    "cramer_rao_stepped": (
        5,
        _with(_cramer_rao, "Linear stepped", ("(24) to (27)", "(22) and (23)")),
    ),
    "ambiguity_permuted": (6, _with(_ambiguity, "Permuted", "without PSK")),
    "ambiguity_permuted_psk": (7, _with(_ambiguity, "Permuted", "with PSK")),
    "cuts_permuted": (8, _with(_cuts, "Permuted")),
    "sidelobes": (9, _sidelobes),
    "cramer_rao_permuted": (10, _with(_cramer_rao, "Permuted", ("(41) and (42)", "(39) and (40)"))),
    "bler_awgn": (11, _with(_error_rates, "AWGN", _AWGN)),
    "bler_awgn_exhaustive": (11, _exhaustive),
    "bler_rician": (12, _with(_error_rates, f"Rician fading, N = 2, ρ = {_RHO}", _RICIAN)),
    "bler_rayleigh": (13, _with(_error_rates, f"Rayleigh fading, ρ = {_RHO}", _RAYLEIGH)),
}


def paper_figure_names(only: Iterable[int | str] | None = None) -> list[str]:
    """The names of the figures whose numbers or names are in `only`; by default of all."""
    if only is None:
        return list(_FIGURES)
    names: list[str] = []
    for wanted in [only] if isinstance(only, int | str) else only:
        word = re.sub(r"^fig(?:ure)?[. ]*", "", str(wanted).strip().lower())
        found = [name for name, (number, _) in _FIGURES.items() if word in (name, str(number))]
        if not found:
            raise ValueError(
                f"only must be a figure's number in the paper, 2 to 13, or one of "
                f"{', '.join(_FIGURES)}, not {reprlib.repr(wanted)}"
            )
        names += found
    return list(dict.fromkeys(names))


def save_paper_figures(
    folder: PathLike,
    only: Iterable[int | str] | None = None,
    *,
    pulses: int = 300_000,
    errors: int = 1000,
    sidelobe_pulses: int = 2000,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """Draw the paper's figures into a folder, with their data. Returns what figures.json holds.

    Args:
        folder: where they go.
        only: the numbers or names of the figures to draw; by default all.
        pulses, errors: a point of an error-rate curve ends after this many pulses, or this many
            errors.
        sidelobe_pulses: how many random pulses the distribution of sidelobes is taken from.
        seed: of the random draws.
        threads: for the simulations; by default one for each core.
        progress: called with the number of figures done.
    """
    files = {
        name: (f"{name}.png", f"{name}.npz" if name.startswith("ambiguity") else f"{name}.csv")
        for name in paper_figure_names(only)
    }
    summary, *_ = output_folder(
        folder, "figures.json", *(file for pair in files.values() for file in pair)
    )
    figures: dict[str, Summary] = {}
    for name, (picture, data) in files.items():
        number, draw = _FIGURES[name]
        paths = summary.with_name(picture), summary.with_name(data)
        job = _Job(number, *paths, pulses, errors, sidelobe_pulses, seed, threads)
        figures[name] = {"figure": number, "picture": picture, "data": data} | draw(job)
        if progress is not None:
            progress(len(figures))
    report = {"version": 1, "seed": seed, "figures": figures}
    write_json(summary, report)
    return report
