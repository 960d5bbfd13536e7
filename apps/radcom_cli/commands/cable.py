"""Test a radio on a cable, and find the gains and the highest rate to use.

This transmits. Join the transmit and the receive port by a cable and an attenuator of 40 dB. The
gains rise from the lowest until the level is right, never past --max-tx-gain. Then link and radar
run at rising rates, up to --samp-rate or the first rate with a fault.
Attach the file that it writes to any bug report.
"""

import shlex
import sys
from pathlib import Path
from typing import Any

from gnuradio.radcom import radios

from radcom_cli import radio_options, values
from radcom_cli.options import Option
from radcom_cli.result import Result
from radcom_cli.settings import Settings
from radcom_cli.shared_options import CENTER_FREQ

MAX_TX_GAIN = Option(
    "max_tx_gain",
    radio_options.GAIN,
    "the transmit gain never to pass",
    required=True,
    metavar="DB",
)
MAX_RX_GAIN = Option(
    "max_rx_gain",
    radio_options.GAIN,
    "the same for the receiver; by default its highest",
    metavar="DB",
)
OUT = Option("out", values.path, "the report", Path("cable-report.json"), "FILE", in_config=False)
DURATION = Option("duration", values.number(0.5, 3600), "seconds at each rate", 3.0, "S")
_PASSED_ON = [*radio_options.TUNING, *radio_options.STREAMING]
OPTIONS = [radio_options.ARGS, MAX_TX_GAIN, MAX_RX_GAIN, OUT, DURATION, *_PASSED_ON]


def _describe_rate(row: dict[str, Any]) -> str:
    parts = []
    if row.get("delay_samples") is not None:
        parts += [f"level {row['peak']:.2f}", f"delay {row['delay_samples']:.2f} samples"]
    if row.get("phase_noise_deg") is not None and row["intervals"]:
        parts.append(f"phase noise {row['phase_noise_deg']:.2f} deg")
    if row.get("skipped_intervals"):
        parts.append(f"the radar fell behind by {row['skipped_intervals']} map(s)")
    if row.get("start_up"):
        parts.append("an unsteady start, which does not count")
    if row.get("track_count"):
        parts.append(f"{row['track_count']} false track(s)")
    return f"{row['samp_rate'] / 1e6:6.4g} MS/s: " + ", ".join(
        [*parts, row["problem"] or "no faults"]
    )


def _flags(settings: Settings, found: dict[str, float]) -> str:
    """What to give `radcom usrp`: the findings, and the user's own choices for the radio."""
    chosen = [CENTER_FREQ, *_PASSED_ON]
    flags = {"args": settings[radio_options.ARGS]}
    flags |= {option.name: settings[option] for option in chosen if settings.given(option.name)}
    words = []
    for name, value in (flags | found).items():
        items = value if isinstance(value, list) else [value]
        words += ["--" + name.replace("_", "-"), *map(values.show, items)]
    return shlex.join(words)


def _describe(report: dict[str, Any], settings: Settings) -> str:
    lines = []
    if report["gain_steps"]:
        lines += [
            f"Radio:     {report['device']} at {report['center_freq'] / 1e6:.8g} MHz",
            "Gains:     {tx_gain_db:g} dB out and {rx_gain_db:g} dB in give a level of "
            "{peak:.2g}".format(**report["gain_steps"][-1]),
        ]
    lines += map(_describe_rate, report["rates"])
    if report["settings"]:
        lines.append(f"Use:       {_flags(settings, report['settings'])}")
    if report["link_settings"] != report["settings"]:
        lines.append(f"Link only: {_flags(settings, report['link_settings'])}")
    if "error" in report:
        lines.append(f"Failed:    {report['error']}")
    return "\n".join([*lines, f"The report is in {settings[OUT]}"])


def _show_progress(row: dict[str, Any]) -> None:
    if sys.stderr.isatty():
        print(f"tried {row['samp_rate'] / 1e6:.4g} MS/s", file=sys.stderr)


def run(settings: Settings) -> Result:
    keywords = radio_options.keywords(settings, _PASSED_ON)
    if not settings.given(radio_options.LO_OFFSET.name):
        del keywords[radio_options.LO_OFFSET.name]
    report = radios.cable_test(
        settings[radio_options.ARGS],
        settings.waveform(),
        settings[MAX_TX_GAIN],
        settings[MAX_RX_GAIN],
        out=settings.output_file(settings[OUT]),
        duration=settings[DURATION],
        on_rate=_show_progress,
        **keywords,
    )
    return Result(report, _describe(report, settings), status=1 if "error" in report else 0)
