"""Runs a compiled Qt example as a user would: watch until it shows results, then stop it.

Usage: watch_flowgraph.py NAME [the example's options], in the folder that holds NAME.py.
It leaves what it saw in seen.json and window.png.
"""

import importlib
import json
import os
import signal
import sys
from pathlib import Path

from PyQt5 import QtCore

MOVED = {"range_m": 1000.0, "range_rate_mps": 10.0}


def marks(flowgraph):
    return [
        list(map(float, mark)) for mark in zip(*flowgraph.display._marks.getData(), strict=True)
    ]


def watch(flowgraph):
    """Yields whenever it must wait for the flowgraph."""
    seen = {}
    while not flowgraph.assembler.complete:
        yield
    if hasattr(flowgraph, "pulse_view"):
        while flowgraph.pulse_view._view.image.image is None:
            yield
    if hasattr(flowgraph, "display"):
        while not (flowgraph.display._tracks and marks(flowgraph)):
            yield
        seen["marks"] = marks(flowgraph)
        seen["time_s"] = flowgraph.display._shown.time_s
    flowgraph.grab().save("window.png")
    if hasattr(flowgraph, "set_range_m"):
        for slider, value in MOVED.items():
            getattr(flowgraph, f"_{slider}_win").d_widget.counter.setValue(value)
        while not any(rate > 0 for _, rate in marks(flowgraph)):
            yield
        # The interval in which the target jumped holds part of each position.
        jumped = flowgraph.display._shown.interval
        while flowgraph.display._shown.interval < jumped + 3:
            yield
        seen["moved"] = marks(flowgraph)
        seen["moving_s"] = flowgraph.display._shown.time_s - seen["time_s"]
    Path("seen.json").write_text(json.dumps(seen))
    os.kill(os.getpid(), signal.SIGTERM)


def main():
    name = sys.argv.pop(1)
    sys.path.insert(0, os.getcwd())
    module = importlib.import_module(name)

    def build(**parameters):
        flowgraph = getattr(module, name)(**parameters)
        steps = watch(flowgraph)
        timer = QtCore.QTimer(flowgraph.top_widget)
        timer.timeout.connect(lambda: next(steps, None))
        timer.start(100)
        return flowgraph

    module.main(top_block_cls=build)


if __name__ == "__main__":
    main()
