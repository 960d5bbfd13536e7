"""What threads gain, and what channels and the spectrogram cost, for the whole radar."""

from __future__ import annotations

import dataclasses
import statistics
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import simulation
from harness import Row, paired
from radar import pulse_train

WAVEFORM = radcom.Waveform(pri=256)
INTERVALS = 12


def echoes(sent: np.ndarray, channels: int) -> np.ndarray:
    scene = dataclasses.replace(simulation.Scene.default(), radio="b210")
    simulator = simulation.scene_simulator(scene, waveform=WAVEFORM, channels=channels)
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(channels)]
    flowgraph.connect(blocks.vector_source_c(sent), simulator)
    for port, sink in enumerate(sinks):
        flowgraph.connect((simulator, port), sink)
    flowgraph.run()
    return np.array([np.array(sink.data(), np.complex64) for sink in sinks])


def rows() -> Iterator[Row]:
    sent = pulse_train(INTERVALS * 4096)
    received = echoes(sent, 2)

    def work(channels: int = 1, call: Any = radcom.sense, **settings: Any) -> Any:
        settings = {"threads": 1} | settings
        return lambda: lambda: call(WAVEFORM, sent, received[:channels], **settings)

    def wall_seconds(threads: int) -> float:
        start = time.perf_counter()
        work(threads=threads)()()
        return time.perf_counter() - start

    gain = statistics.median([wall_seconds(1) / wall_seconds(2) for _ in range(6)][1:])
    yield Row("radar on two threads, B210-like scene", f"{gain:.2f}x the rate of one")
    yield Row("radar on two channels", f"{paired(work(), work(2), 3).ratio:.2f}x the time of one")
    ratio = paired(work(), work(call=radcom.micro_doppler, focus_range_m=45), 3).ratio
    yield Row("radar with a spectrogram", f"{ratio:.2f}x the time without")
