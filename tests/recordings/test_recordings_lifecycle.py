"""The source and the sink through a lock, a restart, a second run and a failure."""

import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings

COUNTING = np.arange(300_000).astype(np.complex64)


@pytest.fixture(autouse=True)
def counting(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with recordings.Writer("counting", 1e6) as writer:
        writer.write(COUNTING)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["copy", "copy.sigmf"])
def test_a_copy_goes_on_and_knows_where_it_was_broken(name):
    top, sink = gr.top_block(), recordings.sink(name, 1e6)
    top.connect(recordings.source("counting"), blocks.throttle(8, 5e5), sink)
    top.start()
    wait_for(lambda: sink.samples > 20_000)
    top.stop()
    top.wait()
    assert recordings.Recording(name).samples == sink.samples
    top.start()
    wait_for(lambda: sink.samples > 200_000)
    top.lock()
    top.unlock()
    top.wait()
    copy = recordings.Recording(name)
    indices = np.arange(copy.samples)
    for at, index in copy.gaps:
        indices[at:] += index - indices[at]
    np.testing.assert_array_equal(copy.read()[0], indices)
    # Only what lay in the throttle's own buffer is lost.
    assert indices[-1] == len(COUNTING) - 1 and copy.samples >= len(COUNTING) - 2 * 8192
    assert not list(Path().glob(".*"))


def test_a_second_run_plays_again_and_appends_unless_the_file_was_moved():
    top, sink = gr.top_block(), recordings.sink("copy.sigmf", 1e6)
    top.connect(recordings.source("counting"), sink)
    top.run()
    top.run()
    Path("copy.sigmf").rename("twice.sigmf")
    top.run()
    sink.close()
    np.testing.assert_array_equal(recordings.Recording("twice").read()[0], np.tile(COUNTING, 2))
    np.testing.assert_array_equal(recordings.Recording("copy").read()[0], COUNTING)
    with pytest.raises(ValueError, match="has been closed"):
        radcom.run(top)


def test_a_lock_after_the_end_does_not_play_again():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(recordings.source("counting", start=299_000), sink)
    top.connect(blocks.null_source(8), blocks.throttle(8, 1e5), blocks.null_sink(8))
    top.start()
    wait_for(lambda: len(sink.data()) == 1000)
    time.sleep(0.05)
    top.lock()
    top.unlock()
    time.sleep(0.1)
    top.stop()
    top.wait()
    assert sink.data() == COUNTING[299_000:].tolist()
    restarts = [tag for tag in sink.tags() if str(tag.key) == "radcom_restart"]
    assert all(pmt.to_python(tag.value) == tag.offset for tag in restarts)


def test_a_failure_upstream_stores_nothing_and_the_next_run_does():
    good = [*range(8), *[0] * 8] * 100
    top, symbols = gr.top_block(), blocks.vector_source_b(good + [99] * 16)
    top.connect(symbols, radcom.pulse_modulator(radcom.Waveform()), recordings.sink("out", 1e6))
    top.run()
    assert not list(Path().glob("*out*"))
    symbols.set_data(good)
    top.run()
    assert recordings.Recording("out").samples == 100 * 128
