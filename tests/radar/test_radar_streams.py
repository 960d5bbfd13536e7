"""The radar in a flowgraph that is locked, restarted, retuned, or too fast for it."""

import threading

import numpy as np
import pmt
import pytest
import world_model as world
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph, recordings
from radar_reference import run_block, run_to_end

PULSES = 256
INTERVAL = PULSES * world.PRI
WAVEFORM = radcom.Waveform(pri=world.PRI)
MOVER = (300.0, -40.0)


@pytest.fixture(scope="module")
def streams():
    sent = world.train(24 * PULSES)
    return sent, world.echo(sent, objects=world.point(*MOVER, -10))


def assert_only_the_mover(tables):
    for table in tables:
        assert len(table) == 1
        assert table["range_m"][0] == pytest.approx(MOVER[0], abs=5)
        assert table["range_rate_mps"][0] == pytest.approx(MOVER[1], abs=1)


class player(gr.sync_block):
    """Plays the next of its pieces after each start(), and waits at the end of all but the last."""

    def __init__(self, pieces):
        gr.sync_block.__init__(self, "player", None, [np.complex64])
        self.pieces, self.done = list(pieces), threading.Event()

    def start(self):
        self.left = self.pieces.pop(0)
        self.done.clear()
        return True

    def work(self, inputs, outputs):
        count = min(len(self.left), len(outputs[0]))
        outputs[0][:count], self.left = self.left[:count], self.left[count:]
        if not count and self.pieces:
            self.done.wait(0.002)
        return count if count or self.pieces else -1


def wait_until(condition):
    assert any(condition() or threading.Event().wait(0.01) for _ in range(6000))


@pytest.mark.parametrize("pause", ["lock", "restart"])
@pytest.mark.parametrize("losses", [(1000, 1000), (77, 110), (40_001, 300), (5, 150_000)])
def test_inputs_that_lose_different_amounts_are_lined_up_again(streams, tmp_path, pause, losses):
    cut = 3 * INTERVAL + 20_000
    sources = [player([x[:cut], x[cut + lost :]]) for x, lost in zip(streams, losses, strict=True)]
    flowgraph, radar = gr.top_block(), radcom.radar(WAVEFORM, pulses=PULSES)
    sink = radcom.radar_file_sink(tmp_path, maps=False, close_on_stop=False)
    for port, source in enumerate(sources):
        flowgraph.connect(source, (radar, port))
    radar.connect_to(flowgraph, sink)
    tables = []
    keeper = _flowgraph.message_sink(lambda message: tables.append(radcom.table_from_pdu(message)))
    flowgraph.msg_connect(radar, "detections", keeper, "in")
    flowgraph.start()
    wait_until(lambda: len(tables) == 3 and not any(len(source.left) for source in sources))
    if pause == "lock":
        flowgraph.lock(), flowgraph.unlock()
    else:
        flowgraph.stop(), flowgraph.wait(), flowgraph.start()
    flowgraph.wait()
    assert len(tables) == 3 + (len(streams[0]) - cut - max(losses)) // INTERVAL
    assert_only_the_mover(tables)
    assert radar.counts()["discarded_intervals"] == 1
    assert sink.summary()["track_count"] == 1


@pytest.mark.parametrize("period", [world.PRI, world.PULSE], ids=["pulsed", "gapless"])
def test_recordings_with_no_path_to_go_by_are_lined_up_by_their_tags(tmp_path, period):
    sent = world.train(16 * INTERVAL // period, period=period)
    weak = world.point(MOVER[0], MOVER[1], -22)
    echo = world.echo(sent, leakage_db=-300, static=[], objects=weak)
    flowgraph, store = gr.top_block(), blocks.message_debug()
    radar = radcom.radar(WAVEFORM, pri=period, pulses=INTERVAL // period)
    throttle, sources = blocks.throttle(gr.sizeof_gr_complex, 1e6), []
    for name, samples in (("sent", sent), ("echo", echo)):
        with recordings.Writer(tmp_path / name, world.FS) as writer:
            writer.write(samples)
        sources.append(recordings.source(tmp_path / name))
    flowgraph.connect(sources[0], (radar, 0))
    flowgraph.connect(sources[1], throttle, (radar, 1))
    flowgraph.msg_connect(radar, "detections", store, "store")
    flowgraph.start()
    wait_until(store.num_messages)
    flowgraph.lock()
    before = radar.counts()["intervals"]
    flowgraph.unlock()
    flowgraph.wait()
    assert store.num_messages() > before + 2
    assert_only_the_mover(
        radcom.table_from_pdu(store.get_message(n)) for n in range(store.num_messages())
    )


def test_files_are_whole_at_each_stop_and_grow_after_it(streams, tmp_path):
    sources = [player([x[: 4 * INTERVAL + 999], x[5 * INTERVAL : 7 * INTERVAL]]) for x in streams]
    flowgraph, radar = gr.top_block(), radcom.radar(WAVEFORM, pulses=PULSES)
    sink = radcom.radar_file_sink(tmp_path)
    for port, source in enumerate(sources):
        flowgraph.connect(source, (radar, port))
    radar.connect_to(flowgraph, sink)

    def stored():
        assert sorted(tmp_path.iterdir()) == sorted(sink.files)
        rows = np.genfromtxt(tmp_path / "detections.csv", delimiter=",", names=True)
        assert len(radcom.Spectrogram.load(tmp_path / "spectrogram.npy").time_s) >= len(rows) - 2
        return len(np.load(tmp_path / "maps.npy")), list(rows["interval"])

    flowgraph.start()
    wait_until(lambda: radar.counts()["intervals"] == 4)
    flowgraph.stop(), flowgraph.wait()
    assert stored() == (4, [0, 1, 2, 3])
    flowgraph.run()
    assert stored() == (6, [0, 1, 2, 3, 4, 5])


def test_a_stream_that_starts_or_slips_off_the_grid_is_put_back_on_it(streams):
    kept = np.r_[100 : 3 * INTERVAL + 5000, 3 * INTERVAL + 5100 : 8 * INTERVAL]
    results = radcom.sense(WAVEFORM, *(x[kept] for x in streams), pulses=PULSES)
    assert len(results) == 7
    assert_only_the_mover(detections for _, detections, _ in results)


@pytest.mark.parametrize(
    ("period", "pri", "named"),
    [
        (256, 300, "every 256"),
        (256, 257, "every 256"),
        (256, 512, "every 256"),
        (256, 0, "gapless.*every 256"),
        (128, 256, "no gaps"),
    ],
)
def test_a_wrong_period_is_named(period, pri, named):
    sent = world.train(512, period=period)
    with pytest.raises(ValueError, match=f"pri is {pri}.*{named}"):
        radcom.sense(WAVEFORM, sent, sent, pri=pri, pulses=128)
    with pytest.raises(RuntimeError, match=named):
        run_block(radcom.radar(WAVEFORM, pri=pri, pulses=128), sent, sent)


def test_the_waveform_gives_period_rate_and_carrier(streams):
    sent, echo = (x[:INTERVAL] for x in streams)
    slower = WAVEFORM.replace(samp_rate=world.FS / 2, center_freq=world.FC / 4)
    ((radar_map, (found,), _),) = radcom.sense(slower, sent, echo, pulses=PULSES)
    assert radar_map.slowest_speed_mps == pytest.approx(-np.diff(radar_map.range_rate_mps)[0] / 2)
    assert (found["range_m"], found["range_rate_mps"]) == pytest.approx((600, -80), abs=1.5)
    (plain,) = radcom.delay_doppler_maps(slower, sent, echo, samp_rate=world.FS, pulses=PULSES)
    assert plain.slowest_speed_mps == 0
    assert plain.range_m[1] == pytest.approx(world.METRES_PER_SAMPLE)
    assert radcom.radar(slower, pri=0).geometry.period == world.PULSE


def retuned_speeds(streams, radar, tags):
    flowgraph, store = gr.top_block(), blocks.message_debug()
    key = pmt.intern("rx_freq")
    tags = [gr.python_to_tag((at, key, pmt.from_double(hz))) for at, hz in tags]
    for port, samples in enumerate(streams):
        source = blocks.vector_source_c(samples[: 5 * INTERVAL], False, 1, tags if port else [])
        flowgraph.connect(source, (radar, port))
    flowgraph.msg_connect(radar, "detections", store, "store")
    run_to_end(flowgraph)
    tables = [radcom.table_from_pdu(store.get_message(n)) for n in range(store.num_messages())]
    return [round(table["range_rate_mps"][0] / MOVER[1], 1) for table in tables]


def test_a_change_of_carrier_reaches_the_speeds(streams):
    radar = radcom.radar(WAVEFORM, pulses=PULSES)
    tags = [(0, world.FC / 2), (INTERVAL, world.FC / 2), (2 * INTERVAL + 5000, 2 * world.FC)]
    assert retuned_speeds(streams, radar, tags) == [2, 2, 0.5, 0.5]
    assert radar.counts()["discarded_intervals"] == 1
    assert radar.geometry.unambiguous_velocity_mps == pytest.approx(505, abs=1)

    radar = radcom.radar(WAVEFORM, pulses=PULSES)
    radar.set_center_freq(world.FC / 2)
    assert retuned_speeds(streams, radar, [(0, 1e9)]) == [2] * 5


@pytest.mark.parametrize("threads", [2, 5])
def test_results_do_not_depend_on_the_threads(streams, threads):
    sent, echo = (x[: 12 * INTERVAL] for x in streams)
    expected = radcom.sense(WAVEFORM, sent, echo, pulses=PULSES, pfa=1e-4, threads=1)
    radar = radcom.radar(WAVEFORM, pulses=PULSES, pfa=1e-4, threads=threads)
    messages = run_block(radar, sent, echo, ("maps", "detections", "tracks"))
    for (power, *tables), (message, *others) in zip(
        expected, zip(*messages.values(), strict=True), strict=True
    ):
        assert np.array_equal(radcom.Map.from_pdu(message).power, power.power)
        assert [radcom.table_from_pdu(m).tolist() for m in others] == [t.tolist() for t in tables]


def test_a_live_radar_skips_intervals_and_holds_nothing_up(streams):
    """Its subscriber is stuck until the source has got rid of everything."""
    flowgraph, radar = gr.top_block(), radcom.radar(WAVEFORM, pulses=PULSES, live=True, threads=1)
    intervals, tables = 24 * 10, []
    heads = [blocks.head(gr.sizeof_gr_complex, intervals * INTERVAL) for _ in streams]
    for port, (samples, head) in enumerate(zip(streams, heads, strict=True)):
        flowgraph.connect(blocks.vector_source_c(samples, True), head, (radar, port))

    def stuck(message):
        wait_until(lambda: heads[1].nitems_written(0) == intervals * INTERVAL)
        tables.append(radcom.table_from_pdu(message))

    keeper = _flowgraph.message_sink(stuck)
    flowgraph.msg_connect(radar, "detections", keeper, "in")
    run_to_end(flowgraph)
    counts = radar.counts()
    assert counts["intervals"] == len(tables) < intervals / 2
    assert counts["intervals"] + counts["skipped_intervals"] == intervals
    places = np.concatenate(tables)["time_s"] * world.FS / INTERVAL
    np.testing.assert_allclose(places % 1, 0.5, atol=0.01)


def test_a_second_run_starts_at_time_zero_with_new_tracks(streams):
    flowgraph, messages = gr.top_block(), []
    radar, store = radcom.radar(WAVEFORM, pulses=PULSES), _flowgraph.message_sink(messages.append)
    sources = [blocks.vector_source_c(samples[: 3 * INTERVAL]) for samples in streams]
    for port, source in enumerate(sources):
        flowgraph.connect(source, (radar, port))
    flowgraph.msg_connect(radar, "tracks", store, "in")
    for _ in range(2):
        run_to_end(flowgraph)
        for source in sources:
            source.rewind()
    first, second = (radcom.table_from_pdu(messages[n])[0] for n in (2, 5))
    assert (first["id"], second["id"]) == (1, 2)
    assert (first["time_s"], first["range_m"]) == (second["time_s"], second["range_m"])
