"""Send a file and sense a scene with the same pulses, without a radio.

The transmitter's pulses go through a channel with noise, offsets and, if asked, fading
echoes to the receiver. They also bounce off a scene with leakage and clutter to the radar.
Each target is listed as tracked or missed, with the reason for a miss.

  radcom loopback --scene room --duration 3      someone walks towards the antennas
  radcom loopback --bistatic --antennas 2        the receiver stands 50 m from the transmitter
  radcom loopback --print-scene > mine.toml      a scene to edit, and to give to --scene
"""

import math
from pathlib import Path
from typing import Any

from gnuradio.radcom import simulation
from gnuradio.radcom.limits import RANGES

from radcom_cli import (
    bistatic_options,
    link_options,
    radar_options,
    scene_options,
    scene_output,
    shared_options,
    values,
)
from radcom_cli.options import Option, UsageError
from radcom_cli.progress_bar import reporting
from radcom_cli.result import Result
from radcom_cli.settings import Settings

INPUT = Option("input", values.input_file, "file to send; by default a built-in message")
OUT = Option("out", values.path, "folder for the results", Path("radcom-out"), "DIR")
DURATION = Option(
    "duration",
    values.number(0, 1e6),
    "seconds to sense for, by default three maps; it makes no recordings unless --record is given",
    metavar="S",
)
RECORD = Option("record", values.switch, "leave out the recordings tx and echo", True)
SNR = Option(
    "snr",
    values.number(-50, 200),
    "E/N0 of the link; by default ample: 30 dB for the default waveform",
    metavar="DB",
)
CARRIER_OFFSET = Option(
    "carrier_offset", values.number(-2, 2), "of the link, in cycles per subpulse", 0.1
)
CLOCK_OFFSET = Option("clock_offset", values.number(-1000, 1000), "of the link", 20.0, "PPM")
PROFILE = Option(
    "profile",
    values.choice(*simulation.PROFILES),
    "of the link's paths; flat does not fade",
    "flat",
)
DELAY_SPREAD = Option(
    "delay_spread", values.number(0, 1), "RMS of a tdl profile, such as 300n", 100e-9, "S"
)
DOPPLER = Option("doppler", values.number(0, 1e10), "of the link: speed over wavelength", 0.0, "HZ")
ANTENNAS = Option(
    "antennas", values.integer(*RANGES["antennas"]), "that receive; two or more give angles too", 1
)

OPTIONS: list[Option[Any]] = [
    *(*scene_options.OPTIONS, DURATION, INPUT, OUT, RECORD, SNR, CARRIER_OFFSET, CLOCK_OFFSET),
    *(PROFILE, DELAY_SPREAD, DOPPLER, ANTENNAS),
    *link_options.SENDING,
    *radar_options.OPTIONS,
    *bistatic_options.OPTIONS,
]
TABLES = ["scene"]

_BASELINE_M = 50.0


def _channel(settings: Settings) -> dict[str, Any]:
    if settings.given(DELAY_SPREAD.name) and not settings[PROFILE].startswith("tdl"):
        raise UsageError("--delay-spread needs a profile with echoes, such as --profile tdl-a")
    waveform = settings.waveform()
    # An offset beyond half the sample rate is the same as its alias.
    cycles = math.remainder(settings[CARRIER_OFFSET] / waveform.samples_per_subpulse, 1)
    return {
        "profile": settings[PROFILE],
        "delay_spread_s": settings[DELAY_SPREAD],
        "doppler_hz": settings[DOPPLER],
        "carrier_offset_hz": cycles * waveform.rate(),
        "clock_offset_ppm": settings[CLOCK_OFFSET],
    }


def _baseline(settings: Settings) -> float | None:
    if not settings[bistatic_options.BISTATIC]:
        bistatic_options.refuse_baseline(settings)
        return None
    option = bistatic_options.BASELINE
    return settings[option] if settings.given(option.name) else _BASELINE_M


def run(settings: Settings) -> Result:
    scene, channel = scene_options.scene(settings), _channel(settings)
    if settings[scene_options.PRINT_SCENE]:
        return Result({"scene": scene.to_toml()}, scene.to_toml())
    # Recordings take 320 MB for each second.
    record = settings[RECORD] and (settings.given(RECORD.name) or settings[DURATION] is None)
    out = settings[OUT]
    if out.exists():
        settings.output_dir(out)
    with reporting("samples") as progress:
        report = simulation.loopback(
            settings.waveform(),
            out,
            settings[INPUT],
            snr_db=settings[SNR],
            fec=settings[link_options.FEC],
            packet_size=settings[link_options.PACKET_SIZE],
            antennas=settings[ANTENNAS],
            channel=channel,
            scene=scene,
            radar=radar_options.keywords(settings),
            record=record,
            seed=settings[shared_options.SEED],
            progress=progress,
            duration=settings[DURATION],
            baseline=_baseline(settings),
        )
    link = report["link"]
    lines = [link_options.describe(link, link["receiver"]), _describe_link(report), ""]
    lines += [bistatic_options.describe(report["bistatic"])] if "bistatic" in report else []
    lines += [scene_output.describe(report, OPTIONS), "", scene_output.describe_files(report, out)]
    return Result(report, "\n".join(lines), status=0 if report["identical"] else 1)


def _describe_link(report: dict[str, Any]) -> str:
    return (
        f"The file is {'identical' if report['identical'] else 'DAMAGED'}: "
        f"{report['bit_errors']:,} bit errors, {report['packets_lost']:,} of "
        f"{report['packets_sent']:,} packet(s) lost\n"
        f"Data rate {report['data_rate_bps'] / 1e6:.4g} Mbit/s of payload; the pulses carry "
        f"{report['pulse_bit_rate_bps'] / 1e6:.4g} Mbit/s"
    )
