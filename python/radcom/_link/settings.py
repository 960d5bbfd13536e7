"""The link's limits and defaults."""

from typing import Any

RANGES: dict[str, tuple[Any, Any]] = {
    "packet_size": (1, 65535),
    "transfer_id": (0, 0xFFFF),
    "max_missing": (0, 1 << 40),
    "station_id": (1, 0xFFFF),
}
CHOICES: dict[str, tuple[str, ...]] = {
    "fec": ("none", "rs", "ldpc"),
    "role": ("leader", "follower"),
}
DEFAULTS: dict[str, Any] = {"packet_size": 256, "fec": "none", "max_missing": 1 << 24}
