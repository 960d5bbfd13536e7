"""Simulate the block error rate against SNR, beside the bounds.

Random pulses go through the modulator, a block-fading channel and the maximum-likelihood
receiver, which knows the channel. The same seed gives the same counts on any number of cores or
workers. With --out, it writes sweep.csv, sweep.json and sweep.png, and the same command resumes
after an interruption.
"""

import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from radcom_cli import shared_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

if TYPE_CHECKING:
    from gnuradio.radcom.simulation import SweepPoint
    from gnuradio.radcom.theory import Channel

OPTIONS = [
    Option("channel", values.choice("awgn", "rician", "rayleigh"), "kind of channel", "awgn"),
    Option("antennas", values.integer(1, 16), "receive antennas", 1),
    Option("k_factor", values.number(0, 1e4), "Rician factor, as a ratio", 2.5, "K"),
    Option("rho", values.number(0, 1), "correlation of neighbouring antennas' fading", 0.0, "R"),
    Option(
        "snr",
        values.many(values.number(-200, 200)),
        "E/N0 of a pulse, per antenna; by default the range in which the error rate falls",
        metavar="DB",
    ),
    Option("pulses", values.integer(1, 10**13), "most pulses per point", 100_000),
    Option("errors", values.integer(1, 10**13), "end a point once it has this many errors"),
    Option("confidence", values.number(0.5, 0.999999), "level of the intervals", 0.95),
    Option("threads", values.integer(1, 1024), "threads to use; by default one per core"),
    Option("scheduler", values.text, "run on this Dask cluster", metavar="ADDRESS"),
    Option("out", values.path, "folder for the results and the checkpoint", metavar="DIR"),
]

_FILES = ("sweep.csv", "sweep.json", "sweep.png", "checkpoint.json")
_PARAMETERS = {"awgn": (), "rayleigh": ("rho",), "rician": ("k_factor", "rho")}


def run(settings: Settings) -> Result:
    from gnuradio.radcom import simulation

    waveform, channel = settings.waveform(), _channel(settings)
    snrs = settings.snr or _falling_range(settings, channel)
    out = settings.out and settings.output_dir(settings.out, *_FILES)
    with progress(len(snrs) * settings.pulses, "pulses") as bar:
        points = simulation.sweep(
            waveform,
            snrs,
            channel,
            pulses=settings.pulses,
            errors=settings.errors,
            seed=settings.seed,
            confidence=settings.confidence,
            threads=settings.threads,
            scheduler=settings.scheduler,
            checkpoint=out and out / "checkpoint.json",
            progress=bar.update_to,
        )
    names = ("channel", "antennas", *_PARAMETERS[settings.channel], "seed", "confidence")
    report: dict[str, Any] = {"version": 1}
    report |= {option.name: getattr(waveform, option.name) for option in shared_options.SHAPE}
    report |= {name: getattr(settings, name) for name in names}
    report |= {"bits_per_pulse": waveform.bits_per_pulse, "points": [asdict(p) for p in points]}
    title = _title(settings)
    if out:
        from gnuradio.radcom.files import write_json
        from gnuradio.radcom.plots import error_rate_figure
        from gnuradio.radcom.plots._saving import save_png, save_rows

        save_rows(report["points"], out / "sweep.csv")
        write_json(out / "sweep.json", report)
        save_png(error_rate_figure({title: points}, title), out / "sweep.png")
    return Result(report, "\n".join([title, *_table(points, settings.confidence)]))


def _channel(settings: Settings) -> "Channel":
    from gnuradio.radcom.theory import Channel

    used = _PARAMETERS[settings.channel]
    for name, flag in (("k_factor", "--k-factor"), ("rho", "--rho")):
        if settings.given(name) and getattr(settings, name) and name not in used:
            warnings.warn(f"{flag} has no effect with --channel {settings.channel}", stacklevel=1)
    make = getattr(Channel, settings.channel)
    return make(antennas=settings.antennas, **{name: getattr(settings, name) for name in used})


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
        "rayleigh": f"Rayleigh, rho = {settings.rho:g}",
        "rician": f"Rician, K = {settings.k_factor:g}, rho = {settings.rho:g}",
    }[settings.channel]
    order = "" if settings.permute else ", linear stepped"
    return f"{kind}, N = {settings.antennas}, L = {settings.tones}, M = {settings.psk_order}{order}"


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
