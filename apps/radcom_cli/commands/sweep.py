"""Simulate the block error rate against SNR, beside the bounds.

Random pulses go through the modulator, a block-fading channel and the maximum-likelihood
receiver, which knows the channel. The same seed gives the same counts on any number of cores or
workers. With --out, it writes sweep.csv, sweep.json and sweep.png, and the same command resumes
after an interruption.
"""

import warnings
from dataclasses import asdict
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from radcom_cli import shared_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

if TYPE_CHECKING:
    from gnuradio.radcom.simulation import SweepPoint
    from gnuradio.radcom.theory import Channel

_LEVEL, _STEP = values.number(-200, 200), values.number(-400, 400)
_MOST_LEVELS = 1000


def _span(text: str) -> list[float]:
    parts = text.split(":")
    if len(parts) > 3:
        raise ValueError(f"a range is FIRST:LAST:STEP, not {text[:40]!r}")
    # In decimal, so that 0:1:0.1 has the very 0.3 that a list has, and resumes from its checkpoint.
    numbers = _LEVEL(parts[0]), _LEVEL(parts[1]), _STEP(parts[2]) if parts[2:] else 1.0
    first, last, step = (Decimal(repr(number)) for number in numbers)
    if first == last:
        return [float(first)]
    if not (step and 1 <= (last - first) / step < _MOST_LEVELS):
        raise ValueError(
            f"a range is FIRST:LAST:STEP, such as 10:20:2, and {text!r} must give 2 to "
            f"{_MOST_LEVELS} values"
        )
    return [float(first + index * step) for index in range(int((last - first) / step) + 1)]


def _levels(value: object) -> list[float]:
    levels: list[float] = []
    for item in value if isinstance(value, list) else [value]:
        for word in item.strip(", ").split(",") if isinstance(item, str) else [item]:
            levels += _span(word) if isinstance(word, str) and ":" in word else [_LEVEL(word)]
            if len(levels) > _MOST_LEVELS:
                raise ValueError(f"takes at most {_MOST_LEVELS} values")
    if not levels:
        raise ValueError("needs a value")
    return levels


CHANNEL = Option("channel", values.choice("awgn", "rician", "rayleigh"), "kind of channel", "awgn")
ANTENNAS = Option("antennas", values.integer(1, 16), "receive antennas", 1)
K_FACTOR = Option("k_factor", values.number(0, 1e4), "Rician factor, as a ratio", 2.5, "K")
RHO = Option("rho", values.number(0, 1), "correlation of neighbouring antennas' fading", 0.0, "R")
SNR = Option(
    "snr",
    values.Kind(_levels, _LEVEL.metavar, _LEVEL.limits, many=True),
    "E/N0 of a pulse, per antenna, as 14 16, 14,16 or FIRST:LAST:STEP; by default the range in "
    "which the error rate falls",
    metavar="DB",
)
PULSES = Option("pulses", values.integer(1, 10**13), "most pulses per point", 100_000)
ERRORS = Option("errors", values.integer(1, 10**13), "end a point once it has this many errors")
CONFIDENCE = Option("confidence", values.number(0.5, 0.999999), "level of the intervals", 0.95)
THREADS = Option("threads", values.integer(1, 1024), "threads to use; by default one per core")
SCHEDULER = Option("scheduler", values.text, "run on this Dask cluster", metavar="ADDRESS")
OUT = Option("out", values.path, "folder for the results and the checkpoint", metavar="DIR")
OPTIONS = [
    CHANNEL,
    ANTENNAS,
    K_FACTOR,
    RHO,
    SNR,
    PULSES,
    ERRORS,
    CONFIDENCE,
    THREADS,
    SCHEDULER,
    OUT,
]

_FILES = ("sweep.csv", "sweep.json", "sweep.png", "checkpoint.json")
_PARAMETERS: dict[str, list[Option[float]]] = {
    "awgn": [],
    "rayleigh": [RHO],
    "rician": [K_FACTOR, RHO],
}


def run(settings: Settings) -> Result:
    from gnuradio.radcom import files, simulation

    waveform, channel = settings.waveform(), _channel(settings)
    snrs = settings[SNR] or _falling_range(settings, channel)
    out = (folder := settings[OUT]) and settings.output_dir(folder, *_FILES)
    with progress(len(snrs) * settings[PULSES], "pulses") as bar:
        points = simulation.sweep(
            waveform,
            snrs,
            channel,
            pulses=settings[PULSES],
            errors=settings[ERRORS],
            seed=settings[shared_options.SEED],
            confidence=settings[CONFIDENCE],
            threads=settings[THREADS],
            scheduler=settings[SCHEDULER],
            checkpoint=out and out / "checkpoint.json",
            progress=bar.update_to,
        )
    stated: list[Option[Any]] = [
        CHANNEL,
        ANTENNAS,
        *_PARAMETERS[settings[CHANNEL]],
        shared_options.SEED,
        CONFIDENCE,
    ]
    report: dict[str, Any] = {"version": 1}
    report |= {option.name: getattr(waveform, option.name) for option in shared_options.SHAPE}
    report |= {option.name: settings[option] for option in stated}
    report |= {"bits_per_pulse": waveform.bits_per_pulse, "points": [asdict(p) for p in points]}
    title = _title(settings)
    lines = [title, *_table(points, settings[CONFIDENCE])]
    if out:
        from gnuradio.radcom import plots

        plots.save_sweep(out, points, title)
        files.write_json(out / "sweep.json", report)
        lines.append(f"Wrote {', '.join(_FILES)} in {out}")
    return Result(report, "\n".join(lines))


def _channel(settings: Settings) -> "Channel":
    from gnuradio.radcom.theory import Channel

    used = _PARAMETERS[settings[CHANNEL]]
    for option in (K_FACTOR, RHO):
        if settings.given(option.name) and settings[option] and option not in used:
            warnings.warn(
                f"{option.flag} has no effect with --channel {settings[CHANNEL]}", stacklevel=1
            )
    make = getattr(Channel, settings[CHANNEL])
    return make(antennas=settings[ANTENNAS], **{option.name: settings[option] for option in used})


def _falling_range(settings: Settings, channel: "Channel") -> list[float]:
    """Whole decibels from where most pulses are wrong to where about one in 10,000 is."""
    import numpy as np
    from gnuradio.radcom import theory

    snrs = np.arange(-20.0, 120.0)
    rates = theory.nearest_neighbour(settings.waveform(), snrs, channel)
    first, last = (int(np.argmax(rates < rate)) for rate in (0.8 * min(rates[0], 1), 1e-4))
    return list(snrs[max(first - 2, 0) : last + 1 : 1 + (last - first) // 12])


def _title(settings: Settings) -> str:
    kind = {
        "awgn": "AWGN",
        "rayleigh": f"Rayleigh, rho = {settings[RHO]:g}",
        "rician": f"Rician, K = {settings[K_FACTOR]:g}, rho = {settings[RHO]:g}",
    }[settings[CHANNEL]]
    waveform = settings.waveform()
    order = "" if waveform.permute else ", linear stepped"
    return (
        f"{kind}, N = {settings[ANTENNAS]}, L = {waveform.tones}, M = {waveform.psk_order}{order}"
    )


def _table(points: "list[SweepPoint]", confidence: float) -> list[str]:
    fading = points[0].threshold_bound is not None
    row = "{:>7} {:>11} {:>9} {:>10} {:>23} {:>11} {:>11}" + " {:>11}" * fading
    head = ("E/N0 dB", "pulses", "errors", "BLER", f"{100 * confidence:g}% interval")
    lines = [row.format(*head, "nearest", "union", "threshold")]
    for point in points:
        interval = f"{point.bler_low:.3g} to {point.bler_high:.3g}"
        cells = (f"{point.snr_db:g}", point.pulses, point.errors, f"{point.bler:.3g}", interval)
        bounds = (point.nearest_neighbour, point.union_bound, point.threshold_bound or 0)
        lines.append(row.format(*cells, *(f"{bound:.4g}" for bound in bounds)))
    if resumed := sum(point.resumed_pulses for point in points):
        lines.append(f"{resumed} of these pulses came from the checkpoint")
    return lines
