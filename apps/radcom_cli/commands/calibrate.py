"""Measure a radio's delay and the phases of its receive channels, and store them.

This transmits. Join the ports by a short cable and an attenuator of 40 dB, with a splitter for
several --rx-channels. `radcom usrp` uses the stored delay whenever it finds no direct path, and the
stored phases for its angles. With --angle the channels are measured over the air instead.
"""

from typing import Any

from gnuradio.radcom import radios
from gnuradio.radcom.limits import RANGES

from radcom_cli import radar_options, radio_options, radio_output, values
from radcom_cli.options import Option
from radcom_cli.result import Result
from radcom_cli.settings import Settings
from radcom_cli.shared_options import SEED

# calibrate() takes these by name.
_MEASURING: list[Option[Any]] = [
    Option("duration", values.number(0.1, 3600), "seconds to transmit at most", 3.0, "S"),
    Option(
        "angle",
        values.number(*RANGES["angle"]),
        "measure over the air, on a target this many degrees from broadside",
        metavar="DEG",
    ),
    Option(
        "target_range",
        values.number(*RANGES["target_range"]),
        "metres to that target; by default the strongest path is taken",
        metavar="M",
    ),
    radar_options.SPACING,
]
OPTIONS = [*radio_options.OPTIONS, *_MEASURING]


def _describe(report: dict[str, Any]) -> str:
    lines = [radio_output.describe(report)]
    if entry := report.get("channels"):
        rows = zip(entry["rx_channels"], entry["gain_db"], entry["phase_deg"], strict=True)
        lines += [f"Channel {n}: {db:+.2f} dB, {degrees:+.1f} degrees" for n, db, degrees in rows]
    return "\n".join([*lines, f"stored in {report['calibration']}"])


def run(settings: Settings) -> Result:
    path = settings.output_file(radios.Calibration(settings[radio_options.CALIBRATION]).path)
    keywords = radio_options.keywords(settings, [*_MEASURING, *radio_options.STREAMING, SEED])
    with radio_options.open_radio(settings, "duplex") as radio:
        report = radios.calibrate(radio, path, **keywords)
    return Result(report, _describe(report))
