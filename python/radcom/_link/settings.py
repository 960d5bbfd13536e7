"""The link's limits and defaults."""

from typing import Any

RANGES: dict[str, tuple[Any, Any]] = {"packet_size": (1, 65535)}
CHOICES: dict[str, tuple[str, ...]] = {"fec": ("none", "rs", "ldpc")}
DEFAULTS: dict[str, Any] = {"packet_size": 256, "fec": "none"}
