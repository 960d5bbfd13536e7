"""The file of measured hardware delays."""

from __future__ import annotations

import datetime
import json
import math
import os
import reprlib
from pathlib import Path
from typing import Any

from .. import files
from .._numbers import parse_number

VERSION = 1
_MAX_BYTES = 1 << 20
_RANGES = {"clock_rate": (0, 1e12), "samp_rate": (1, 1e12), "delay_samples": (-32, 4096)}


def default_path() -> Path:
    """Where the delays are kept unless the user names a file."""
    folder = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    return Path(folder) / "radcom" / "calibration.json"


def _fields(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{what} must be a JSON object, not {reprlib.repr(value)}")
    return {key.strip().lower(): item for key, item in value.items()}


def _entry(value: object) -> dict[str, Any]:
    entry = _fields(value, "each of the delays")
    if not isinstance(entry.get("device"), str):
        raise ValueError("a delay has no 'device'")
    for key, (low, high) in _RANGES.items():
        try:
            entry[key] = parse_number(entry.get(key))
        except ValueError as error:
            raise ValueError(f"{key!r}: {error}") from None
        if not low <= entry[key] <= high:
            raise ValueError(f"{key!r} must be from {low:g} to {high:g}, not {entry[key]:g}")
    return entry


def _entries(text: str) -> list[dict[str, Any]]:
    content = _fields(json.loads(text), "it")
    if content.get("version") not in (VERSION, str(VERSION)):
        found = reprlib.repr(content.get("version"))
        raise ValueError(f"its version is {found}, and this program reads version {VERSION}")
    if not isinstance(content.get("delays"), list):
        raise ValueError("it has no list of 'delays'")
    return [_entry(item) for item in content["delays"]]


class Calibration:
    """Delays by device, master clock rate and sample rate. A missing file holds none."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._delays: list[dict[str, Any]] = []
        if path.exists():
            text = files.read_text(path, _MAX_BYTES)
            try:
                self._delays = _entries(text)
            except (ValueError, RecursionError) as error:
                raise ValueError(f"{str(path)!r} is not a calibration file: {error}") from None

    def _matches(self, device: str, clock_rate: float, samp_rate: float) -> list[dict[str, Any]]:
        return [
            entry
            for entry in self._delays
            if entry["device"].lower().split() == device.lower().split()
            and math.isclose(entry["clock_rate"], clock_rate, rel_tol=1e-6)
            and math.isclose(entry["samp_rate"], samp_rate, rel_tol=1e-6)
        ]

    def find(self, device: str, clock_rate: float, samp_rate: float) -> float | None:
        """The stored delay in samples, if there is one."""
        matches = self._matches(device, clock_rate, samp_rate)
        return matches[-1]["delay_samples"] if matches else None

    def store(self, device: str, clock_rate: float, samp_rate: float, delay_samples: float) -> None:
        """Adds or replaces one delay, and writes the file."""
        old = self._matches(device, clock_rate, samp_rate)
        self._delays = [entry for entry in self._delays if entry not in old]
        now = datetime.datetime.now(datetime.timezone.utc)
        self._delays.append(
            {
                "device": device,
                "clock_rate": clock_rate,
                "samp_rate": samp_rate,
                "delay_samples": round(delay_samples, 3),
                "measured": now.isoformat(timespec="seconds"),
            }
        )
        files.write_json(self.path, {"version": VERSION, "delays": self._delays})
