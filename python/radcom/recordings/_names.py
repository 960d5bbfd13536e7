"""What recorders say in a file's name: the sample type, the rate and the centre frequency."""

import contextlib
import re
from decimal import Decimal
from pathlib import PurePosixPath

from ._datatypes import Datatype
from ._description import MAX_HERTZ, Description

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
_RTL_433 = re.compile(r"_(\d{2,4}(?:\.\d+)?)m_(\d{3,5})k\.")
_RECORDERS = re.compile(r"sdrsharp|sdruno|hdsdr|sdrconnect|baseband|hackrf|\d\d-[a-z]{3}-\d{4} ")
_QUANTITY = re.compile(r"(?<![\d.])(\d{1,12}(?:\.\d{1,9})?) ?([kmg]?)(hz|sps)(?![a-z])")
# 5p8GHz and 5,8GHz have a decimal point, and so has Universal Radio Hacker's -433_92MHz-.
_DECIMAL_POINT = re.compile(r"(?:(?<=\d)[p,]|(-\d{1,3})_)(?=\d{1,3} ?[kmg](?:hz|sps))")
# a_5_8GHz may be at 5.8 GHz, or the fifth at 8 GHz.
_AMBIGUOUS = re.compile(r"(?<![\da-z])\d{1,3}[_-]\d{1,3} ?[kmg](?:hz|sps)")
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_EXTENSIONS = {"cfile": "cf32", "c16": "ci16", "c8": "ci8", "uc8": "cu8"}
# Universal Radio Hacker counts the bits of I and Q together. Its .coco is an archive of floats.
_EXTENSIONS |= {"complex": "cf32", "coco": "cf32", "complex16s": "ci8", "complex16u": "cu8"}
_EXTENSIONS |= {"complex32s": "ci16", "complex32u": "cu16"}
_SATDUMP_EXTENSIONS = {"f32": "cf32", "s16": "ci16", "s8": "ci8", "u8": "cu8"}
# Hertz in a name that no recorder gave may be a bandwidth, unless it is too many for one.
_WIDEST_BAND = 200e6
_COARSEST_NAME = 1e3  # HDSDR and SDRuno round to kilohertz


def _quantities(name: str, unit: str) -> set[float]:
    name = _AMBIGUOUS.sub("", _DECIMAL_POINT.sub(r"\1.", name))
    found = {
        float(Decimal(digits).scaleb(_EXPONENTS[prefix]))
        for digits, prefix, its_unit in _QUANTITY.findall(name)
        if its_unit == unit
    }
    return {value for value in found if 1 <= value <= MAX_HERTZ}


def _only(values: set[float]) -> float | None:
    return values.pop() if len(values) == 1 else None


def _tuning(name: str, known_rate: float | None) -> tuple[float | None, float | None]:
    """The rate and the centre frequency."""
    if gqrx := _GQRX.search(name):
        return float(gqrx[2]) or None, float(gqrx[1]) or None
    if rtl := _RTL_433.search(name):
        return float(rtl[2] + "e3") or None, float(rtl[1] + "e6") or None
    rate, frequencies = _only(_quantities(name, "sps")), _quantities(name, "hz")
    if len(frequencies) > 1 or not _RECORDERS.match(name):
        widest = known_rate or rate or _WIDEST_BAND
        frequencies = {each for each in frequencies if each > widest}
    return rate, _only(frequencies)


def _datatype(name: str) -> Datatype | None:
    extension = name.rpartition(".")[2] if "." in name else ""
    known = _EXTENSIONS | (_SATDUMP_EXTENSIONS if "sps_" in name else {})
    with contextlib.suppress(ValueError):
        return Datatype.named(known.get(extension, extension))
    return Datatype.named("cf32") if _GQRX.search(name) else None


def complete(description: Description, name: str) -> None:
    """Fill in from the name what the file itself leaves open."""
    name = PurePosixPath(name).name.lower()
    rate, center_freq = _tuning(name, description.samp_rate)
    description.datatype = description.datatype or _datatype(name)
    description.samp_rate = description.samp_rate or rate
    if center_freq is None:
        return
    modulus = description.frequency_modulus
    if description.frequencies and modulus and center_freq >= modulus // 2:
        # The header's field overflowed, or was left at its limit.
        stored = description.frequencies[0]
        exact = stored + modulus * round((center_freq - stored) / modulus)
        description.frequencies = [
            exact if abs(exact - center_freq) <= _COARSEST_NAME else center_freq
        ]
    description.frequencies = description.frequencies or [center_freq]
    description.frequency_modulus = None
