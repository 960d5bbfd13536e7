"""The limits and defaults of a radio and of a run on it."""

from typing import Any

from .._limits import real, whole

RANGES: dict[str, tuple[Any, Any]] = {
    "tx_gain": (-100.0, 200.0),
    "rx_gain": (-100.0, 200.0),
    "tx_channel": (0, 63),
    "lo_offset": (-1e9, 1e9),
    "bandwidth": (1e3, 2e9),
    "radio_amplitude": (0.001, 1.0),
    "duration": (0.01, 1e7),
    "lead_time": (0.001, 10.0),
    "timeout": (0.1, 3600.0),
    "angle": (-90.0, 90.0),
    "target_range": (0.0, 1e6),
}
CHOICES: dict[str, tuple[str, ...]] = {"mode": ("duplex", "tx", "rx")}
DEFAULTS: dict[str, Any] = {
    "mode": "duplex",
    "tx_channel": 0,
    "lo_offset": 0.0,
    "radio_amplitude": 0.3,
    "lead_time": 0.2,
    "timeout": 5.0,
}


def checked(name: str, value: Any, like: str | None = None) -> Any:
    """The value within the limits of the setting `name`, or of the one that it is `like`."""
    low, high = RANGES[like or name]
    return (whole if isinstance(low, int) else real)(name, value, low, high)


def optional(name: str, value: Any, like: str | None = None) -> Any:
    """As checked(), and None passes."""
    return None if value is None else checked(name, value, like)
