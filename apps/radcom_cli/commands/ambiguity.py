"""Draw the ambiguity function of one pulse, and state its sidelobes and accuracy.

Choose the pulse by --index, or by --permutation and --phases (or --phases-deg for angles off the
PSK grid). Given one of those two, the other is rising tones or zero phase. Given nothing, it
draws a random pulse from --seed. It writes ambiguity.png and .npz, cuts.png and .csv, and
report.json.
"""

import math
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radcom_cli import shared_options, values
from radcom_cli.options import Option
from radcom_cli.result import Result
from radcom_cli.settings import Settings

Floats = NDArray[np.float64]


def _index(value: object) -> int:
    """Indices run to hundreds of digits, which the usual parser of numbers refuses."""
    digits = str(value).strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 1000):
        raise ValueError("must be a whole number from 0, of at most 1000 decimal digits")
    return int(digits)


_SIZE = values.number(1e-6, 1e6)
INDEX = Option("index", values.Kind(_index, "N"), "the pulse that carries this number")
PERMUTATION = Option(
    "permutation", values.many(values.integer(0, 255)), "tone of each subpulse, from 0"
)
PHASES = Option("phases", values.many(values.integer(0, 63)), "PSK digit of each subpulse")
PHASES_DEG = Option(
    "phases_deg", values.many(values.number(-1e6, 1e6)), "phase of each subpulse", metavar="DEG"
)
MAX_DELAY = Option("max_delay", _SIZE, "half the width of the plots, in subpulses")
MAX_DOPPLER = Option("max_doppler", _SIZE, "half their height, in cycles per subpulse")
POINTS = Option("points", values.integer(9, 2049), "grid points per axis; by default 513 or 1025")
SNR = Option("snr", values.number(-200, 200), "E/N0 of the echo, for the accuracy", 20.0, "DB")
OUT = Option("out", values.path, "folder to write", Path("ambiguity"), "DIR")
OPTIONS = [INDEX, PERMUTATION, PHASES, PHASES_DEG, MAX_DELAY, MAX_DOPPLER, POINTS, SNR, OUT]

_FORMS: dict[Any, str] = {
    "exact": "exact",
    "paper": "paper, full",
    "paper_simplified": "paper, simplified",
}


def run(settings: Settings) -> Result:
    from gnuradio.radcom import files, plots, theory

    waveform = settings.waveform()
    permutation, tones, phases = _pulse(settings)
    out = settings.output_dir(settings[OUT], "report.json")
    title = f"L = {waveform.tones}"
    title += f", tones {values.show(permutation)}" if waveform.tones <= 32 else ""
    extent = settings[MAX_DELAY], settings[MAX_DOPPLER], settings[POINTS]
    written = plots.save_ambiguity(out, tones, phases, title, *extent)
    subpulse_s = waveform.samples_per_subpulse / waveform.rate()
    report = {
        "version": 1,
        "permutation": permutation,
        "tones": tones,
        "phases_rad": phases,
        "subpulse_s": subpulse_s,
        "data_rate_bps": theory.data_rate(waveform),
        "peak_sidelobe": _sidelobes(tones, phases),
        "snr_db": settings[SNR],
        "cramer_rao": _accuracy(settings, tones, phases, subpulse_s),
    }
    files.write_json(out / "report.json", report)
    where = f"Wrote {', '.join(file.name for file in written)}, report.json in {out}"
    return Result(report, "\n".join([*_text(report), where]))


def _pulse(settings: Settings) -> tuple[list[int], Floats, Floats]:
    from gnuradio.radcom import theory

    waveform = settings.waveform()
    rising = list(range(waveform.tones))
    spelled = {
        option: given for option in (PERMUTATION, PHASES, PHASES_DEG) if (given := settings[option])
    }
    if settings[INDEX] is not None and spelled:
        raise ValueError(f"index already fixes the pulse: leave out {next(iter(spelled)).flag}")
    if settings[PHASES] and settings[PHASES_DEG]:
        raise ValueError("give phases or phases_deg, not both")
    for option, given in spelled.items():
        if len(given) != waveform.tones:
            raise ValueError(f"{option.name} must have {waveform.tones} values, as many as --tones")
    if settings[PERMUTATION] not in (None, rising) and not waveform.permute:
        raise ValueError("permutation must be rising with --no-permute")
    if (index := settings[INDEX]) is not None:
        permutation, digits = waveform.encode(index)
    elif spelled:
        permutation = np.array(settings[PERMUTATION] or rising)
        digits = np.array(settings[PHASES] or [0] * waveform.tones)
    else:
        (permutation,), (digits,) = theory.random_symbols(
            waveform, 1, np.random.default_rng(settings[shared_options.SEED])
        )
    tones, phases = theory.tones_and_phases(waveform, permutation, digits)
    return permutation.tolist(), tones, np.radians(settings[PHASES_DEG] or np.degrees(phases))


def _sidelobes(tones: Floats, phases: Floats) -> dict[str, float] | None:
    from gnuradio.radcom import theory

    try:
        return asdict(theory.peak_sidelobes(tones, phases))
    except ValueError as error:
        warnings.warn(f"no peak sidelobe level: {error}", stacklevel=1)
        return None


def _accuracy(
    settings: Settings, tones: Floats, phases: Floats, subpulse_s: float
) -> dict[str, dict[str, Any]]:
    from gnuradio.radcom import theory

    rate = settings.waveform().samples_per_subpulse
    accuracy = {}
    for form in _FORMS:
        bound = theory.cramer_rao(
            tones, phases, settings[SNR], form=form, samples_per_subpulse=rate
        )
        accuracy[form] = {
            "valid": bound.valid,
            "range_m": bound.range_m(subpulse_s),
            "velocity_mps": bound.velocity_mps(subpulse_s, settings[shared_options.CENTER_FREQ]),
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
