"""radcom.run raises the errors of its own flowgraph, and sinks know when theirs has failed."""

import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph, _lifetime, _storing


class keeper(_storing.Storing, _lifetime.Anchored, gr.sync_block):
    def __init__(self, fails=False):
        gr.sync_block.__init__(self, "keeper", [np.complex64], None)
        self.events, self.fails = [], fails

    def _store(self):
        self.events.append("store")

    def _resume(self):
        self.events.append("resume")

    def discard(self):
        self.events.append("discard")

    @_flowgraph.guarded
    def work(self, inputs, outputs):
        if self.fails:
            raise OSError("the disk is full")
        return len(inputs[0])


def modulating(symbols, sink):
    top, source = gr.top_block(), blocks.vector_source_b(symbols)
    top.connect(source, radcom.pulse_modulator(radcom.Waveform()), sink)
    return top, source


GOOD, BAD = [*range(8), *[0] * 8], [99] * 16


def test_a_healthy_flowgraph_does_not_raise_anothers_error():
    broken, _ = modulating(BAD, keeper())
    healthy, sink = gr.top_block(), keeper()
    healthy.connect(blocks.null_source(8), blocks.throttle(8, 1e5), sink)
    polls = []

    def poll():
        if not polls:
            broken.run()
        polls.append(1)
        return len(polls) > 2

    assert radcom.run(healthy, poll)
    assert sink.events == ["store"]


def test_flowgraphs_in_threads_each_raise_their_own():
    results = {}

    def run(name, top):
        try:
            results[name] = radcom.run(top)
        except Exception as error:
            results[name] = type(error)

    jobs = {"c++": (BAD, keeper()), "python": (GOOD, keeper(True)), "fine": (GOOD, keeper())}
    threads = [
        threading.Thread(target=run, args=(name, modulating(*job)[0])) for name, job in jobs.items()
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == {"c++": _flowgraph.BlockError, "python": OSError, "fine": True}


def test_a_sink_stores_nothing_after_a_failure_and_an_error_ends_with_its_run():
    sink = keeper()
    top, source = modulating(GOOD + BAD, sink)
    top.run()
    assert sink.events == ["discard"]
    source.set_data(GOOD)
    assert radcom.run(top)
    assert sink.events == ["discard", "store"]


def test_a_failure_in_an_unconnected_part_stops_the_rest_as_failed():
    top, _ = modulating(BAD, keeper())
    other = keeper()
    other.set_block_alias("my sink: the other")
    top.connect(blocks.null_source(8), blocks.throttle(8, 1e5), other)
    with pytest.raises(RuntimeError, match="pulse_modulator"):
        radcom.run(top)
    assert other.events == ["discard"]


def test_a_sink_takes_its_files_back_after_a_lock():
    top, sink = gr.top_block(), keeper()
    top.connect(blocks.null_source(8), blocks.throttle(8, 1e5), sink)
    top.start()
    top.lock()
    top.unlock()
    top.stop()
    top.wait()
    assert sink.events == ["store", "resume", "store"]
