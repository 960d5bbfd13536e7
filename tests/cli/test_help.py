"""help() explains every argument of every public call."""

import importlib
import inspect
import re

import pytest
from gnuradio import radcom
from gnuradio.radcom._radar.settings import PLAIN_DEFAULTS, RADAR_DEFAULTS

MODULES = ["", "radios", "recordings", "simulation", "theory", "plots", "gui", "limits", "files"]
# What GNU Radio's scheduler calls.
CALLBACKS = {"work", "general_work", "forecast", "start", "stop"}


def arguments(call):
    try:
        names = list(inspect.signature(call).parameters)
    except ValueError:  # pybind11 gives the signature as the first line of the text
        bound = call.__init__ if inspect.isclass(call) else call
        names = re.findall(r"[(,] ?(\w+): ", (bound.__doc__ or "").partition("\n")[0])
    return [name for name in names if name not in ("self", "cls")]


def words(call):
    text = inspect.getdoc(call) or ""
    return re.sub(r"\A\w+\(self: .*", "", text).strip()


def public_calls(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
            continue
        yield name, thing
        for owner in inspect.getmro(thing) if inspect.isclass(thing) else ():
            if owner.__module__.startswith("gnuradio.radcom"):
                for member in vars(owner).keys() - CALLBACKS:
                    if member[0] != "_" and inspect.isroutine(getattr(thing, member)):
                        yield f"{name}.{member}", getattr(thing, member)


@pytest.mark.parametrize("name", MODULES)
def test_every_argument_is_explained(name):
    module = importlib.import_module(f"gnuradio.radcom.{name}".rstrip("."))
    unexplained = {}
    for label, call in public_calls(module):
        text = words(call)
        named = re.findall(r"\w+", text) + [label.partition(".set_")[2]]
        missing = [each for each in arguments(call) if each not in named]
        if missing or (not text and (arguments(call) or "." not in label)):
            unexplained[label] = missing
    assert not unexplained, unexplained


@pytest.mark.parametrize(
    ("call", "settings"),
    [
        (radcom.sense, RADAR_DEFAULTS),
        (radcom.micro_doppler, RADAR_DEFAULTS),
        (radcom.radar_geometry, RADAR_DEFAULTS),
        (radcom.delay_doppler_maps, PLAIN_DEFAULTS),
    ],
)
def test_keywords_that_are_passed_on_are_listed(call, settings):
    assert [name for name in settings if not re.search(rf"\b{name}\b.*:", call.__doc__)] == []
