"""The options of the commands that open a radio."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from . import values
from .options import Option, UsageError
from .settings import Settings

if TYPE_CHECKING:
    from gnuradio.radcom.radios._radio import Radio

_GAIN = values.number(-100, 200)
_CHANNEL = values.integer(0, 63)

OPTIONS = [
    Option(
        "args",
        values.text,
        "which radio: UHD's device arguments, such as type=b200, or Soapy's, with driver=",
        required=True,
        metavar="ARGS",
    ),
    Option("tx_gain", _GAIN, "transmit gain; by default the radio's lowest", metavar="DB"),
    Option("rx_gain", _GAIN, "receive gain; by default the radio's lowest", metavar="DB"),
    Option("amplitude", values.number(0.001, 1), "of the pulses; full scale is 1", 0.3),
    Option("tx_antenna", values.text, "transmit port, such as TX/RX", metavar="NAME"),
    Option("rx_antenna", values.text, "receive port, such as RX2", metavar="NAME"),
    Option("tx_channel", _CHANNEL, "transmit channel", 0),
    Option(
        "rx_channels",
        values.many(_CHANNEL),
        "receive channels: the link combines all, and the radar uses the first",
        [0],
    ),
    Option("tx_subdev", values.text, "transmit subdevice, such as A:A", metavar="SPEC"),
    Option("rx_subdev", values.text, "receive subdevices, such as 'A:A A:B'", metavar="SPEC"),
    Option("clock_source", values.text, "internal, external or gpsdo", metavar="NAME"),
    Option("time_source", values.text, "internal, external or gpsdo", metavar="NAME"),
    Option(
        "lo_offset",
        values.number(-1e9, 1e9),
        "hertz from the carrier to the local oscillator, whose spur then misses the tones",
        0.0,
        "HZ",
    ),
    Option(
        "lead_time",
        values.number(0.001, 10),
        "seconds by which the transmitter's start is planned ahead",
        0.2,
        "S",
    ),
    Option(
        "timeout",
        values.number(0.1, 3600),
        "seconds without samples after which the radio counts as silent",
        5.0,
        "S",
    ),
    Option(
        "calibration",
        values.path,
        "file of stored delays; by default ~/.config/radcom/calibration.json",
        metavar="FILE",
    ),
]


def uses_soapy(settings: Settings) -> bool:
    """Whether the device arguments are Soapy's, which always name a driver."""
    return any(part.split("=")[0].strip() == "driver" for part in settings.args.split(","))


def check(settings: Settings) -> None:
    """Refuses what can be refused without opening the radio."""
    pairs = [part.partition("=") for part in settings.args.split(",")]
    # To a driver, arguments that name no device mean any device.
    if not any(key.strip() and value.strip() for key, _, value in pairs):
        raise UsageError(
            "--args must name the radio, as in type=b200, serial=30F5A12, addr=192.168.10.2 or "
            f"driver=plutosdr, not {settings.args!r}"
        )
    from gnuradio.radcom._limits import MAX_ANTENNAS

    channels = settings.rx_channels
    if len(set(channels)) != len(channels) or len(channels) > MAX_ANTENNAS:
        raise UsageError(f"--rx-channels takes up to {MAX_ANTENNAS} channels, each once")
    settings.period()


def open_radio(settings: Settings, transmit: bool, receive: bool) -> "Radio":
    """Opens and tunes the radio. From then on the settings hold the rate that it granted."""
    from gnuradio.radcom.radios._radio import Request, Side

    tx = Side(
        "tx", [settings.tx_channel], settings.tx_gain, settings.tx_antenna, settings.tx_subdev
    )
    rx = Side("rx", settings.rx_channels, settings.rx_gain, settings.rx_antenna, settings.rx_subdev)
    request = Request(
        settings.args,
        settings.samp_rate,
        settings.center_freq,
        tx if transmit else None,
        rx if receive else None,
        settings.lo_offset,
        settings.clock_source,
        settings.time_source,
    )
    radio: Radio
    if uses_soapy(settings):
        from gnuradio.radcom.radios._soapy import SoapyRadio

        radio = SoapyRadio(request)
    else:
        from gnuradio.radcom.radios._uhd import UhdRadio

        radio = UhdRadio(request)
    settings.replace(samp_rate=radio.samp_rate)
    if transmit and settings.amplitude > 0.8:
        warnings.warn("above an amplitude of 0.8 the transmitter's filters may clip", stacklevel=2)
    return radio


def calibration_path(settings: Settings) -> Path:
    """The file of stored delays."""
    from gnuradio.radcom.radios import _calibration

    path: Path = settings.calibration or _calibration.default_path()
    return path
