"""The manual's commands for Pluto, Lime and bladeRF, on stand-ins for gr-soapy's blocks.

Each stand-in has the limits and quirks that its driver's source shows.
"""

import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio.radcom.radios import _soapy

from radcom_cli import arguments, commands, radio_options

PAGE = Path(__file__).parents[2] / "docs/hardware.md"


def ranges(*pairs):
    return [SimpleNamespace(minimum=lambda a=a: a, maximum=lambda b=b: b) for a, b in pairs]


class Driver:
    takes_offset = False
    antennas = ()
    has_tracking = False

    def __init__(self, args, kind, channels, device, stream, tuning, settings):
        if tuning[0] and not self.takes_offset:
            raise ValueError("source: Unsupported tune argument OFFSET for channel 0")
        self.state = {"bandwidth": 1.5e6}

    def __getattr__(self, name):
        verb, _, what = name.partition("_")
        if verb == "set":
            return lambda channel, value: self.state.update({what: value})
        if what.endswith("_range"):
            return lambda channel: ranges(*getattr(type(self), what))
        return lambda *_: self.has_tracking if verb == "has" else self.state.get(what, False)

    def set_sample_rate(self, channel, rate):
        if not any(low <= rate <= high for low, high in self.sample_rate_range):
            raise ValueError("source: Unsupported sample rate")
        self.state["sample_rate"] = rate

    def get_gain_range(self, channel):
        return ranges((0, 60))[0]

    def list_antennas(self, channel):
        return self.antennas

    def list_clock_sources(self):
        return []


class Pluto(Driver):
    sample_rate_range = bandwidth_range = tuple((n * 1e6, n * 1e6) for n in range(1, 11))
    frequency_range = ((70e6, 6e9),)
    has_tracking = True

    def set_dc_offset_mode(self, channel, automatic):
        pass


class Lime(Driver):
    sample_rate_range, bandwidth_range = ((1e5, 65e6),), ((5e6, 40e6), (50e6, 130e6))
    frequency_range = ((1e5, 3.8e9),)
    takes_offset = has_tracking = True
    antennas = ("LNAH", "LNAL", "LNAW", "BAND1", "BAND2")


class BladeRf(Driver):
    sample_rate_range, bandwidth_range = ((520834, 61.44e6),), ((2e5, 56e6),)
    frequency_range = ((70e6, 6e9),)


DRIVERS = {"plutosdr": Pluto, "lime": Lime, "bladerf": BladeRf}


@pytest.fixture
def open_as_in_manual(monkeypatch):
    def open_radio(driver, *more):
        blocks = SimpleNamespace(source=DRIVERS[driver], sink=DRIVERS[driver])
        monkeypatch.setattr(_soapy, "soapy", blocks)
        text = PAGE.read_text().replace("\\\n", "")
        (line,) = re.findall(rf"^radcom usrp (--args driver={driver}\b.*)", text, re.MULTILINE)
        settings = arguments.parse(commands.load("usrp"), [*shlex.split(line), *more])
        return radio_options.open_radio(settings, "duplex")

    return open_radio


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_manual_s_command_is_accepted_and_opens_the_filters(open_as_in_manual, driver):
    radio = open_as_in_manual(driver)
    for block in (radio.source, radio.sink):
        assert block.state["bandwidth"] == block.state["sample_rate"] == radio.samp_rate


@pytest.mark.parametrize(
    ("driver", "options", "words"),
    [
        *((driver, "--lo-offset 4M", "lo_offset must be 0 on this radio") for driver in DRIVERS),
        ("plutosdr", "--samp-rate 20M", "from 1 to 10 MS/s, such as 10; not 20"),
        ("plutosdr", "--dc-tracking off", "dc_tracking cannot be switched"),
        ("bladerf", "--iq-tracking on", "iq_tracking cannot be switched"),
        ("bladerf", "--clock-source external", "clock_source cannot be chosen"),
        ("lime", "--center-freq 5.8G", "to 3800 MHz on this radio, not 5800 MHz"),
    ],
)
def test_what_a_driver_cannot_do_is_refused_in_words(open_as_in_manual, driver, options, words):
    with pytest.raises(ValueError, match=words):
        open_as_in_manual(driver, *options.split())


def test_a_switch_that_works_is_set(open_as_in_manual):
    assert open_as_in_manual("lime", "--dc-tracking", "on").source.state["dc_offset_mode"] is True
