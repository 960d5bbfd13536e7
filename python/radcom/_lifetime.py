"""Keeps a block written in Python alive for as long as a flowgraph holds it.

GNU Radio keeps only the C++ half of such a block, and crashes if the Python half is collected.
"""

from __future__ import annotations

import gc
import weakref
from typing import Any

from .bindings import _waveform

_connected: dict[int, weakref.ref[Anchored]] = {}
_held: list[Anchored] = []


class Anchored:
    """A base class, to be listed before GNU Radio's."""

    gateway: Any

    def to_basic_block(self) -> Any:
        key = id(self)
        if key not in _connected:
            self._owners_when_free = _waveform.owners(self.gateway)
            # With a cycle only the collector can free the block, and it calls _hold first.
            self._cycle = self
            _connected[key] = weakref.ref(self, lambda _: _connected.pop(key))
        return self.gateway.to_basic_block()


def _hold(phase: str, _: object) -> None:
    if phase == "start":
        blocks = [reference() for reference in _connected.copy().values()]
        _held[:] = [
            block
            for block in blocks
            if block is not None and _waveform.owners(block.gateway) > block._owners_when_free
        ]


gc.callbacks.append(_hold)
