"""Runs a compiled Qt example as a user would: watch until it shows results, then stop it.

Usage: watch_flowgraph.py NAME [the example's options], in the folder that holds NAME.py.
It leaves what it saw in seen.json and window.png.
"""

import importlib
import json
import os
import signal
import socket
import sys
from pathlib import Path

from gnuradio import blocks
from PyQt5 import QtCore

MOVED = {"range_m": 1000.0, "range_rate_mps": 10.0}


def marks(flowgraph):
    return [
        list(map(float, mark)) for mark in zip(*flowgraph.display._marks.getData(), strict=True)
    ]


def move(flowgraph, slider, value):
    getattr(flowgraph, f"_{slider}_win").d_widget.counter.setValue(value)


def echo_datagrams(seen):
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 5001))
        ours.setblocking(False)
        seen["datagrams"] = []
        for text in ("first", "second"):
            ours.sendto(text.encode(), ("127.0.0.1", 5000))
        while len(seen["datagrams"]) < 2:
            try:
                seen["datagrams"].append(ours.recv(100).decode())
            except BlockingIOError:
                yield


def watch_street(flowgraph, seen):
    watched_s = float(os.environ.get("WATCHED_S", 0.5))
    while flowgraph.display._shown.time_s < watched_s:
        yield
    while hasattr(flowgraph, "micro_doppler") and not flowgraph.micro_doppler._pieces:
        yield
    seen["positions"] = [list(trail[0][-1]) for trail in flowgraph.plan._tracks._items.values()]
    now = flowgraph.display._shown.time_s
    seen["true_positions"] = [flowgraph.walker.position(now), flowgraph.car.position(now)]


def watch(flowgraph):
    """Yields whenever it must wait for the flowgraph."""
    seen = {}
    while hasattr(flowgraph, "assembler") and not flowgraph.assembler.complete:
        yield
    if hasattr(flowgraph, "datagrams_in"):
        yield from echo_datagrams(seen)
    if hasattr(flowgraph, "counted"):
        while flowgraph.counted.nitems_read(0) < 50_000:
            yield
        seen["errors"], seen["pulses"] = flowgraph.counted.level(), flowgraph.counted.nitems_read(0)
    if flowgraph.__class__.__name__ == "usrp_transmitter":
        while flowgraph.head.nitems_written(0) < flowgraph.duration * flowgraph.samp_rate:
            yield
    if hasattr(flowgraph, "pulse_view"):
        while flowgraph.pulse_view._view.image.image is None:
            yield
    if hasattr(flowgraph, "display"):
        while not (flowgraph.display._tracks and marks(flowgraph)):
            yield
        seen["marks"] = marks(flowgraph)
        seen["time_s"] = flowgraph.display._shown.time_s
    while hasattr(flowgraph, "follower_display") and not flowgraph.follower_display._tracks:
        yield
    if hasattr(flowgraph, "plan"):
        yield from watch_street(flowgraph, seen)
    if hasattr(flowgraph, "status"):
        flowgraph.status._refresh()
        yield
        seen["status"] = flowgraph.status.readings
    flowgraph.grab().save("window.png")
    if hasattr(flowgraph, "set_range_m"):
        for slider, value in MOVED.items():
            move(flowgraph, slider, value)
        while not any(rate > 0 for _, rate in marks(flowgraph)):
            yield
        # The interval in which the target jumped holds part of each position.
        jumped = flowgraph.display._shown.interval
        while flowgraph.display._shown.interval < jumped + 3:
            yield
        seen["moved"] = marks(flowgraph)
        seen["moving_s"] = flowgraph.display._shown.time_s - seen["time_s"]
    if hasattr(flowgraph, "set_doppler_hz"):
        move(flowgraph, "snr_db", 20)
        heard = flowgraph.receiver.counts()["packets"]
        while flowgraph.receiver.counts()["packets"] < heard + 50:
            yield
        seen["link_snr_db"] = flowgraph.receiver.status()["snr_db"]
    Path("seen.json").write_text(json.dumps(seen))
    os.kill(os.getpid(), signal.SIGTERM)


def main():
    name = sys.argv.pop(1)
    sys.path.insert(0, os.getcwd())
    module = importlib.import_module(name)

    def build(**parameters):
        flowgraph = getattr(module, name)(**parameters)
        if hasattr(flowgraph, "total"):
            flowgraph.counted = blocks.probe_signal_f()
            flowgraph.connect(flowgraph.total, flowgraph.counted)
        steps = watch(flowgraph)
        timer = QtCore.QTimer(flowgraph.top_widget)
        timer.timeout.connect(lambda: next(steps, None))
        timer.start(100)
        return flowgraph

    module.main(top_block_cls=build)


if __name__ == "__main__":
    main()
