"""The options of the commands that open a radio."""

from typing import Any

from gnuradio.radcom import radios
from gnuradio.radcom.limits import DEFAULTS, RANGES

from . import values
from .options import Option
from .settings import Settings
from .shared_options import real, whole

GAIN = values.number(*RANGES["tx_gain"])
SECONDS = values.number(*RANGES["duration"])

ARGS = Option(
    "args",
    values.text,
    "which radio: UHD's device arguments, such as type=b200, or Soapy's, with driver=",
    required=True,
    metavar="ARGS",
)
GAINS: list[Option[Any]] = [
    Option("tx_gain", GAIN, "transmit gain; by default the radio's lowest", metavar="DB"),
    Option("rx_gain", GAIN, "receive gain; by default the radio's lowest", metavar="DB"),
]
LO_OFFSET = real(
    "lo_offset",
    "hertz from the carrier to the local oscillator; at 0.6 of the rate its spur is out of band",
    "HZ",
    values.rate,
)
# open_radio() takes these by name.
TUNING: list[Option[Any]] = [
    Option("tx_antenna", values.text, "transmit port, such as TX/RX", metavar="NAME"),
    Option("rx_antenna", values.text, "receive port, such as RX2", metavar="NAME"),
    whole("tx_channel", "transmit channel"),
    Option(
        "rx_channels",
        values.many(values.integer(*RANGES["tx_channel"])),
        "receive channels, in the order of their antennas along a line",
        [0],
    ),
    Option("tx_subdev", values.text, "transmit subdevice, such as A:A", metavar="SPEC"),
    Option("rx_subdev", values.text, "receive subdevices, such as 'A:A A:B'", metavar="SPEC"),
    Option("clock_source", values.text, "internal, external or gpsdo", metavar="NAME"),
    Option("time_source", values.text, "internal, external or gpsdo", metavar="NAME"),
    LO_OFFSET,
    Option(
        "bandwidth",
        values.rate(values.number(*RANGES["bandwidth"])),
        "of the analogue filters; by default wide enough for the rate and the LO offset",
        metavar="HZ",
    ),
    Option("dc_tracking", values.on_off, "the receiver's DC correction; by default the driver's"),
    Option("iq_tracking", values.on_off, "the receiver's IQ correction; by default the driver's"),
]
# Whatever runs a radio takes these by name.
STREAMING: list[Option[Any]] = [
    Option(
        "amplitude",
        values.number(*RANGES["radio_amplitude"]),
        "of the pulses; full scale is 1",
        DEFAULTS["radio_amplitude"],
    ),
    real("lead_time", "seconds by which the transmitter's start is planned ahead", "S"),
    real("timeout", "seconds without samples after which the radio counts as silent", "S"),
]
CALIBRATION = Option(
    "calibration",
    values.path,
    "file of stored delays and channel phases; by default ~/.config/radcom/calibration.json",
    metavar="FILE",
)
OPTIONS: list[Option[Any]] = [ARGS, *GAINS, *TUNING, *STREAMING, CALIBRATION]


def keywords(settings: Settings, options: list[Option[Any]]) -> dict[str, Any]:
    """These options as keyword arguments."""
    return {option.name: settings[option] for option in options}


def open_radio(settings: Settings, mode: str) -> radios.Radio:
    """The radio that the options describe."""
    chosen = keywords(settings, [*GAINS, *TUNING])
    return radios.open_radio(settings[ARGS], settings.waveform(), mode, **chosen)
