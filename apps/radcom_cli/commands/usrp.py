"""Send a file or UDP datagrams, receive them and sense, on a USRP or a Soapy radio.

This transmits, unless --mode is rx. Begin with `radcom cable`, a cable and an attenuator of 40 dB
between the ports: radiating may need a licence. The gains start at the radio's lowest.

Without --duration, a run ends once the file has arrived and a few maps are made (duplex), has been
sent once (tx), or has arrived (rx); datagrams go on. Ctrl-C ends it sooner, with every file whole.

With --role, two USRPs talk both ways, and both sense. Files, datagrams and IP packets (--tun) are
then acknowledged, and sent again if they are lost.

With --bistatic the radio only listens, and senses with another's pulses until it is stopped. A
station with --bistatic senses with the other's pulses as well as its own.
"""

import contextlib
from pathlib import Path
from typing import Any, TextIO

from gnuradio.radcom import files, radios
from gnuradio.radcom.limits import CHOICES, DEFAULTS, RANGES

from radcom_cli import (
    bistatic_options,
    link_options,
    radar_options,
    radar_output,
    radio_options,
    radio_output,
    values,
)
from radcom_cli.options import Option, UsageError
from radcom_cli.result import Result, reserve_stdout
from radcom_cli.settings import Settings
from radcom_cli.shared_options import PRI, SEED

_PORT = values.integer(1, 65535)


def _address(value: object) -> int | tuple[str, int]:
    host, _, port = str(value).strip().removeprefix("udp://").rpartition(":")
    return (host.strip("[]"), _PORT(port)) if host else _PORT(port)


_ADDRESS = values.Kind(_address, "[HOST:]PORT")

OUT = Option("out", values.path, "folder for the results", required=True, metavar="DIR")
MODE = Option(
    "mode",
    values.choice(*CHOICES["mode"]),
    "duplex sends, receives and senses; tx and rx are the ends of a link between two radios",
    str(DEFAULTS["mode"]),
)
INPUT = Option("input", values.input_file, "file to send; by default a short message")
REPEAT = Option(
    "repeat", values.switch, "send the file over and over until the run is ended", False
)
MAPS = Option("maps", values.switch, "keep every map in maps.npy", False)
UDP_IN = Option("udp_in", _ADDRESS, "send the datagrams that arrive here; by default on loopback")
UDP_OUT = Option("udp_out", _ADDRESS, "pass received packets on to here, as datagrams")
TRACKS = Option(
    "tracks",
    values.path,
    "write tracks as they come, as JSON lines; - is standard output",
    metavar="FILE",
)
TRANSFER = Option(
    "transfer",
    values.integer(*RANGES["transfer_id"]),
    "id of the transfer to keep, with --mode rx; by default the first heard",
    metavar="ID",
)
LIVE = Option(
    "live", values.on_off, "skip maps when the radar falls behind; off waits for it", True
)
ROLE = Option(
    "role",
    values.choice(*CHOICES["role"]),
    "be one of two stations that share the pulse period, which then defaults to four pulses",
)
_ID = values.integer(*RANGES["station_id"])
_STATION: list[Option[Any]] = [
    ROLE,
    Option("station_id", _ID, "by default 1 for the leader and 2 for the follower", metavar="ID"),
    Option("peer_id", _ID, "the other station's id; frames of any other are ignored", metavar="ID"),
    Option(
        "tun",
        values.text,
        "carry the IP packets of this interface; nothing on the air is authenticated or encrypted",
        metavar="NAME",
    ),
    Option(
        "address",
        values.text,
        "create the --tun interface with this address, such as 10.0.0.1/24, which needs root",
        metavar="IP/BITS",
    ),
]
# Transceiver takes these by name.
_RUN: list[Option[Any]] = [
    INPUT,
    Option("duration", radio_options.SECONDS, "seconds to run, by the radio's clock", metavar="S"),
    REPEAT,
    Option("record", values.switch, "keep the samples as SigMF: tx and echo, or tx, or rx", False),
    MAPS,
    UDP_IN,
    UDP_OUT,
    *_STATION,
]
_LINK: list[Option[Any]] = [link_options.PACKET_SIZE, link_options.FEC, link_options.MAX_MISSING]
OPTIONS = [
    OUT,
    MODE,
    *_RUN,
    TRACKS,
    TRANSFER,
    LIVE,
    *radio_options.OPTIONS,
    *_LINK,
    *radar_options.OPTIONS,
    *bistatic_options.OPTIONS,
]

_UNUSED: dict[str, list[Option[Any]]] = {
    "rx": [INPUT, REPEAT, MAPS, UDP_IN, TRACKS],
    "tx": [MAPS, UDP_OUT, TRACKS, TRANSFER],
    "duplex": [TRANSFER],
}


def _keywords(settings: Settings) -> dict[str, Any]:
    """Transceiver's, and "tracks"."""
    options = [
        *_RUN,
        *_LINK,
        *radio_options.STREAMING,
        radio_options.CALIBRATION,
        SEED,
        TRACKS,
        TRANSFER,
    ]
    keywords = radio_options.keywords(settings, options)
    bistatic = settings[bistatic_options.BISTATIC]
    for option in _UNUSED[settings[MODE]]:
        if bistatic and option in (MAPS, TRACKS):
            continue
        # A config file may serve both ends of a link.
        value = keywords.pop(option.name)
        if value is not None and value is not False and option.name not in settings.origins:
            raise UsageError(f"{option.flag} has no use with --mode {settings[MODE]}")
    keywords["transfer_id"] = keywords.pop(TRANSFER.name, None)
    radar = {"live": settings[LIVE], "baseline": settings[bistatic_options.BASELINE]}
    return keywords | {"radar": radar_options.keywords(settings) | radar, "bistatic": bistatic}


def _prepare_listener(settings: Settings) -> None:
    settings.adopt(MODE, "rx", "--bistatic")
    if settings[MODE] != "rx":
        raise UsageError(f"--bistatic only listens, and has no use with --mode {settings[MODE]}")


def _prepare_station(settings: Settings) -> None:
    if settings[MODE] != "duplex":
        raise UsageError(f"--role has no use with --mode {settings[MODE]}")
    if settings.given("fec") and settings[link_options.FEC] != "ldpc":
        raise UsageError("--fec must be ldpc with --role")
    if settings[PRI] is None:
        settings.adopt(PRI, radios.shared_pri(settings.waveform()), "--role")


def _open_tracks(settings: Settings, path: Path) -> TextIO:
    if path != Path("-"):
        return settings.output_file(path).open("w", encoding="ascii")
    return reserve_stdout()


def _describe(report: dict[str, Any], folder: Path) -> str:
    lines = [radio_output.describe(report)]
    if report["mode"] == "tx":
        lines.append("Sent:      {packets:,} packet(s)".format(**report["transmitter"]))
    if link := report.get("link"):
        lines.append(link_options.describe(link, link["receiver"], options=report["mode"] == "rx"))
    if "station" in report:
        lines.append(radar_output.describe(report["radar"]))
    if "bistatic_radar" in report:
        lines.append("With the other station's pulses, in the folder bistatic:")
    if "bistatic" in report:
        lines.append(bistatic_options.describe(report["bistatic"]))
    if sensed := report.get("bistatic_radar" if "station" in report else "radar"):
        lines.append(radar_output.describe(sensed))
    if "error" in report:
        lines.append(f"Failed:    {report['error']}")
    return "\n".join([*lines, f"The files are in {folder}"])


def run(settings: Settings) -> Result:
    if not settings[bistatic_options.BISTATIC]:
        bistatic_options.refuse_baseline(settings)
    if settings[ROLE]:
        _prepare_station(settings)
    elif settings[bistatic_options.BISTATIC]:
        _prepare_listener(settings)
    keywords = _keywords(settings)
    if settings[MODE] == "duplex" or keywords["bistatic"]:
        # Now, because opening a radio takes seconds.
        radar_options.interval_samples(settings)
        files.protect(radios.Calibration(settings[radio_options.CALIBRATION]).path)
    folder = settings.output_dir(settings[OUT], "report.json")
    with contextlib.ExitStack() as stack:
        radio = stack.enter_context(radio_options.open_radio(settings, settings[MODE]))
        tracks = None
        if path := keywords.pop("tracks", None):
            file = stack.enter_context(_open_tracks(settings, path))
            tracks = stack.enter_context(radio_output.TrackLines(file))
            keywords["on_tracks"] = tracks.add
        transceiver = radios.Transceiver(radio, folder, **keywords)
        status = stack.enter_context(radio_output.StatusLine(transceiver.status))

        def poll() -> bool:
            status.update()
            return bool(tracks and tracks.error)

        report = transceiver.run(poll)
    return Result(report, _describe(report, folder), status=1 if "error" in report else 0)
