"""The file of measured hardware delays and channel gains."""

from __future__ import annotations

import cmath
import datetime
import json
import math
import os
import reprlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import files
from .._numbers import parse_number

Entry = dict[str, Any]

_MAX_BYTES = 1 << 20
_DELAY = {"clock_rate": (0, 1e12), "samp_rate": (1, 1e12), "delay_samples": (-32, 4096)}
_CHANNELS = {"center_freq": (0, 1e12), "rx_gain_db": (-100, 200)}
_PER_CHANNEL = {"rx_channels": (0, 63), "gain_db": (-60, 60), "phase_deg": (-360, 360)}
# At 5.8 GHz this turns the phase of cables that differ by a metre by one degree.
_SAME_CARRIER = 1e-4


def default_path() -> Path:
    """Where the calibration is kept unless the user names a file."""
    folder = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    return Path(folder) / "radcom" / "calibration.json"


def _fields(value: object, what: str) -> Entry:
    if not isinstance(value, dict):
        raise ValueError(f"{what} must be a JSON object, not {reprlib.repr(value)}")
    return {key.strip().lower(): item for key, item in value.items()}


def _number(key: str, value: object, low: float, high: float) -> float:
    try:
        number = parse_number(value)
    except ValueError as error:
        raise ValueError(f"{key!r}: {error}") from None
    if not low <= number <= high:
        raise ValueError(f"{key!r} must be from {low:g} to {high:g}, not {number:g}")
    return number


def _entries(content: Entry, name: str, ranges: dict[str, Any]) -> list[Entry]:
    if not isinstance(content.get(name), list):
        raise ValueError(f"it has no list of {name!r}")
    entries = [_fields(item, f"each of the {name}") for item in content[name]]
    for entry in entries:
        if not isinstance(entry.get("device"), str):
            raise ValueError(f"one of the {name} has no 'device'")
        entry |= {key: _number(key, entry.get(key), *limits) for key, limits in ranges.items()}
    return entries


def _read_lists(entry: Entry) -> None:
    for key, limits in _PER_CHANNEL.items():
        items = entry.get(key)
        if not isinstance(items, list) or not 0 < len(items) == len(entry["rx_channels"]):
            raise ValueError(f"{key!r} must be a list with a number for each channel")
        entry[key] = [_number(key, item, *limits) for item in items]
    channels = [int(channel) for channel in entry["rx_channels"]]
    if channels != entry["rx_channels"] or len(set(channels)) != len(channels):
        raise ValueError("'rx_channels' must be whole numbers, each once")
    entry["rx_channels"] = channels


def _parse(text: str) -> tuple[list[Entry], list[Entry]]:
    content = _fields(json.loads(text), "it")
    if content.get("version") not in (1, 2, "1", "2"):
        found = reprlib.repr(content.get("version"))
        raise ValueError(f"its version is {found}, and this program reads versions 1 and 2")
    channels = _entries(content, "channels", _CHANNELS) if "channels" in content else []
    for entry in channels:
        _read_lists(entry)
    return _entries(content, "delays", _DELAY), channels


def _is_device(entry: Entry, device: str | None) -> bool:
    return device is None or entry["device"].lower().split() == device.lower().split()


def _now() -> str:
    return datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="seconds")


class Calibration:
    """What calibrate() has stored in the file `path`, by default the user's own.

    A missing file is empty. Delays are kept by device, clock and sample rate, and channel gains by
    device and carrier.
    """

    def __init__(self, path: files.PathLike | None = None) -> None:
        self.path = default_path() if path is None else Path(path)
        self._delays: list[Entry] = []
        self._channels: list[Entry] = []
        if self.path.exists():
            text = files.read_text(self.path, _MAX_BYTES)
            try:
                self._delays, self._channels = _parse(text)
            except (ValueError, RecursionError) as error:
                raise ValueError(f"{str(self.path)!r} is not a calibration file: {error}") from None

    def _delays_for(self, device: str, clock_rate: float, samp_rate: float) -> list[Entry]:
        return [
            entry
            for entry in self._delays
            if _is_device(entry, device)
            and math.isclose(entry["clock_rate"], clock_rate, rel_tol=1e-6)
            and math.isclose(entry["samp_rate"], samp_rate, rel_tol=1e-6)
        ]

    def _channels_for(self, device: str | None, center_freq: float) -> list[Entry]:
        return [
            entry
            for entry in self._channels
            if _is_device(entry, device)
            and math.isclose(entry["center_freq"], center_freq, rel_tol=_SAME_CARRIER)
        ]

    def delay(self, device: str, clock_rate: float, samp_rate: float) -> float | None:
        """The stored delay in samples, if there is one.

        Args:
            device: the radio's name, as in its report.
            clock_rate, samp_rate: its master clock and its sample rate, in hertz.
        """
        matches = self._delays_for(device, clock_rate, samp_rate)
        return matches[-1]["delay_samples"] if matches else None

    def channel_gains(
        self,
        rx_channels: Sequence[int] | int,
        center_freq: float,
        device: str | None = None,
        rx_gain: float | None = None,
    ) -> list[complex] | None:
        """The newest complex gains of these channels over the first, for radcom.radar.

        Args:
            rx_channels: the channels' numbers. A single number takes any entry of that many
                channels, in its own order.
            center_freq: the carrier in hertz.
            device: the radio's name, as in its report; by default any radio.
            rx_gain: if given, it warns if they were measured at another gain.
        """
        for entry in reversed(self._channels_for(device, center_freq)):
            stored = entry["rx_channels"]
            if isinstance(rx_channels, int):
                wanted = stored if len(stored) == rx_channels else []
            else:
                wanted = list(rx_channels)
            if not wanted or not set(wanted) <= set(stored):
                continue
            if rx_gain is not None and abs(rx_gain - entry["rx_gain_db"]) > 0.5:
                warnings.warn(
                    f"the channels were calibrated at a receive gain of {entry['rx_gain_db']:g} "
                    f"dB, not {rx_gain:g}, and their phases may change with it",
                    stacklevel=2,
                )
            polar = dict(
                zip(stored, zip(entry["gain_db"], entry["phase_deg"], strict=True), strict=True)
            )
            gains = [
                cmath.rect(10 ** (polar[n][0] / 20), math.radians(polar[n][1])) for n in wanted
            ]
            return [gain / gains[0] for gain in gains]
        return None

    def set_delay(
        self, device: str, clock_rate: float, samp_rate: float, delay_samples: float
    ) -> None:
        """Adds or replaces one delay.

        Args:
            device: the radio's name, as in its report.
            clock_rate, samp_rate: its master clock and its sample rate, in hertz.
            delay_samples: from its transmitter to its receiver.
        """
        old = self._delays_for(device, clock_rate, samp_rate)
        new = {"device": device, "clock_rate": clock_rate, "samp_rate": samp_rate}
        new |= {"delay_samples": round(delay_samples, 3), "measured": _now()}
        self._delays = [*(entry for entry in self._delays if entry not in old), new]

    def set_channel_gains(
        self,
        device: str,
        center_freq: float,
        rx_gain: float,
        rx_channels: Sequence[int],
        gains: Sequence[complex],
    ) -> Entry:
        """Adds or replaces the gains of some channels, and returns the file's entry for them.

        Args:
            device: the radio's name, as in its report.
            center_freq, rx_gain: the carrier in hertz, and the gain in dB, at which they were
                measured.
            rx_channels, gains: the channels' numbers, and the complex gain of each.
        """
        near = self._channels_for(device, center_freq)
        old = [entry for entry in near if set(entry["rx_channels"]) <= set(rx_channels)]
        new = {
            "device": device,
            "center_freq": center_freq,
            "rx_gain_db": rx_gain,
            "rx_channels": list(rx_channels),
            "gain_db": [round(20 * math.log10(abs(gain)), 3) for gain in gains],
            "phase_deg": [round(math.degrees(cmath.phase(gain)), 2) for gain in gains],
            "measured": _now(),
        }
        self._channels = [*(entry for entry in self._channels if entry not in old), new]
        return new

    def save(self) -> None:
        """Writes the file: as version 1, which every release reads, while it has delays alone."""
        content: Entry = {"version": 1, "delays": self._delays}
        if self._channels:
            content |= {"version": 2, "channels": self._channels}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        files.write_json(self.path, content)
