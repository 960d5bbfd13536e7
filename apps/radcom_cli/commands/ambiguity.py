"""Draw the ambiguity function of one pulse, and state its sidelobes and accuracy.

Choose the pulse by --index, or by --permutation and --phases (or --phases-deg for angles off the
PSK grid). Given one of those two, the other is rising tones or zero phase. Given nothing, it
draws a random pulse from --seed. It writes ambiguity.png and .npz, cuts.png and .csv, and
report.json.
"""

import math
import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from radcom_cli import values
from radcom_cli.options import Option
from radcom_cli.result import Result
from radcom_cli.settings import Settings

if TYPE_CHECKING:
    from gnuradio.radcom.theory._arrays import Floats


def _index(value: object) -> int:
    """Indices run to hundreds of digits, which the usual parser of numbers refuses."""
    digits = str(value).strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 1000):
        raise ValueError("must be a whole number from 0, of at most 1000 decimal digits")
    return int(digits)


_SIZE = values.number(1e-6, 1e6)
OPTIONS = [
    Option("index", values.Kind(_index, "N"), "the pulse that carries this number"),
    Option("permutation", values.many(values.integer(0, 255)), "tone of each subpulse, from 0"),
    Option("phases", values.many(values.integer(0, 63)), "PSK digit of each subpulse"),
    Option(
        "phases_deg", values.many(values.number(-1e6, 1e6)), "phase of each subpulse", metavar="DEG"
    ),
    Option("max_delay", _SIZE, "half the width of the plots, in subpulses"),
    Option("max_doppler", _SIZE, "half their height, in cycles per subpulse"),
    Option("points", values.integer(9, 2049), "grid points per axis; by default 513 or 1025"),
    Option("snr", values.number(-200, 200), "E/N0 of the echo, for the accuracy", 20.0, "DB"),
    Option("out", values.path, "folder to write", "ambiguity", "DIR"),
]

_FILES = ("ambiguity.png", "ambiguity.npz", "cuts.png", "cuts.csv", "report.json")
_FORMS = {"exact": "exact", "paper": "paper, full", "paper_simplified": "paper, simplified"}


def run(settings: Settings) -> Result:
    from gnuradio.radcom import theory
    from gnuradio.radcom.files import write_json
    from gnuradio.radcom.plots._ambiguity import Cuts, Surface
    from gnuradio.radcom.plots._saving import save_png

    waveform, period = settings.waveform(), settings.period()
    permutation, tones, phases = _pulse(settings)
    out = settings.output_dir(settings.out, *_FILES)
    count, band = waveform.tones, waveform.tones * waveform.tone_step
    points = settings.points or (1025 if 64 < count * band <= 1024 else 513)
    # The whole plane, or as much of it as the grid resolves.
    cells = (max(points, 513) - 1) / 4
    max_delay = settings.max_delay or min(count, cells / band)
    max_doppler = settings.max_doppler or min(band, cells / count)
    title = f"L = {count}" + (f", tones {values.show(permutation)}" if count <= 32 else "")

    surface = Surface.of(tones, phases, max_delay, max_doppler, points)
    cuts = Cuts({"": (tones, phases)}, max_delay, min(max_doppler, 16 / count))
    subpulse_s = waveform.samples_per_subpulse / settings.samp_rate
    report = {
        "version": 1,
        "permutation": permutation,
        "tones": tones,
        "phases_rad": phases,
        "subpulse_s": subpulse_s,
        "data_rate_bps": theory.data_rate(waveform, settings.samp_rate, period),
        "peak_sidelobe": _sidelobes(tones, phases),
        "snr_db": settings.snr,
        "cramer_rao": _accuracy(settings, tones, phases, subpulse_s),
    }
    surface.save(out / "ambiguity.npz")
    save_png(surface.figure(title), out / "ambiguity.png")
    cuts.save(out / "cuts.csv")
    save_png(cuts.figure(title), out / "cuts.png")
    write_json(out / "report.json", report)
    return Result(report, "\n".join([*_text(report), f"wrote {', '.join(_FILES)} in {out}"]))


def _pulse(settings: Settings) -> "tuple[list[int], Floats, Floats]":
    import numpy as np
    from gnuradio.radcom import theory
    from gnuradio.radcom.theory._pulse import random_symbols

    waveform = settings.waveform()
    rising = list(range(waveform.tones))
    spelled = [name for name in ("permutation", "phases", "phases_deg") if settings.given(name)]
    if settings.index is not None and spelled:
        raise ValueError(f"index already fixes the pulse: leave out --{spelled[0]}")
    if settings.phases and settings.phases_deg:
        raise ValueError("give phases or phases_deg, not both")
    for name in spelled:
        if len(getattr(settings, name)) != waveform.tones:
            raise ValueError(f"{name} must have {waveform.tones} values, as many as --tones")
    if settings.permutation not in (None, rising) and not waveform.permute:
        raise ValueError("permutation must be rising with --no-permute")
    if settings.index is not None:
        permutation, digits = waveform.encode(settings.index)
    elif spelled:
        permutation = np.array(settings.permutation or rising)
        digits = np.array(settings.phases or [0] * waveform.tones)
    else:
        (permutation,), (digits,) = random_symbols(
            waveform, 1, np.random.default_rng(settings.seed)
        )
    tones, phases = theory.tones_and_phases(waveform, permutation, digits)
    return permutation.tolist(), tones, np.radians(settings.phases_deg or np.degrees(phases))


def _sidelobes(tones: "Floats", phases: "Floats") -> dict[str, float] | None:
    from gnuradio.radcom import theory

    try:
        return asdict(theory.peak_sidelobes(tones, phases))
    except ValueError as error:
        warnings.warn(f"no peak sidelobe level: {error}", stacklevel=1)
        return None


def _accuracy(
    settings: Settings, tones: "Floats", phases: "Floats", subpulse_s: float
) -> dict[str, dict[str, Any]]:
    from gnuradio.radcom import theory

    rate = settings.waveform().samples_per_subpulse
    accuracy = {}
    for form in _FORMS:
        bound = theory.cramer_rao(tones, phases, settings.snr, form=form, samples_per_subpulse=rate)  # type: ignore[arg-type]
        accuracy[form] = {
            "valid": bound.valid,
            "range_m": bound.range_m(subpulse_s),
            "velocity_mps": bound.velocity_mps(subpulse_s, settings.center_freq),
        }
    return accuracy


def _text(report: dict[str, Any]) -> list[str]:
    degrees = " ".join(f"{math.degrees(phase):.6g}" for phase in report["phases_rad"])
    lines = [
        f"tones          {values.show(report['permutation'])}",
        f"phases (deg)   {degrees}",
        f"data rate      {report['data_rate_bps'] / 1e6:.4g} Mbit/s before framing",
    ]
    if peaks := report["peak_sidelobe"]:
        lines.append(
            f"peak sidelobe  {peaks['beyond_subpulse']:.3f} beyond one subpulse, "
            f"{peaks['outside_main_lobe']:.3f} outside the main lobe"
        )
    lines.append(f"least RMS error from this one pulse at E/N0 = {report['snr_db']:g} dB:")
    for form, bound in report["cramer_rao"].items():
        errors = f"{bound['range_m']:.4g} m, {bound['velocity_mps']:.4g} m/s"
        lines.append(f"  {_FORMS[form]:<18} {errors if bound['valid'] else 'invalid (negative)'}")
    return lines
