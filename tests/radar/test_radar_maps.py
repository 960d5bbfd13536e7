"""Maps against direct correlation, and the blocks against the NumPy calls."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
import radar_reference as reference
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph
from hypothesis import given, settings
from hypothesis import strategies as st
from radar_reference import SAMP_RATE, WAVEFORM, Echoes, direct_map, noise, pulse_train, run_block

PORTS = ("maps", "detections", "tracks")


def assert_maps_equal(actual, expected):
    assert actual.dtype == np.float32
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-4 * expected.max())


def scene(pulses, period, waveform=WAVEFORM):
    random = np.random.default_rng(0)
    sent = pulse_train(random, pulses, period, waveform)
    return sent, noise(random, len(sent)) + Echoes(sent, random).mover(20.3, 0.2 / period, 0)


def restart(offset, index):
    return gr.python_to_tag((offset, pmt.intern("radcom_restart"), pmt.from_uint64(index)))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    tones=st.integers(2, 40),
    gap=st.sampled_from([0, 0, 1, 77, 500]),
    pulses=st.sampled_from([1, 2, 3, 7, 16, 17, 33]),
    delays=st.integers(1, 700),
)
def test_train_equals_direct_correlation(tones, gap, pulses, delays):
    waveform = radcom.Waveform(tones)
    length = waveform.samples_per_pulse
    period = length + gap
    sent, echo = scene(2 * pulses, period, waveform)
    maps = radcom.delay_doppler_maps(
        waveform, sent, echo, pri=period, pulses=pulses, delays=delays, window="none"
    )
    assert len(maps) == 2
    for index, found in enumerate(maps):
        first = index * pulses * period
        assert_maps_equal(
            found.power, direct_map(sent, echo, length, period, pulses, delays, first)
        )


@pytest.mark.parametrize("pulses", [255, 256, 512])
def test_long_windowed_train_equals_direct_correlation(pulses):
    sent, echo = scene(pulses, 128)
    hann = 2 * np.sin(np.pi * (np.arange(pulses) + 0.5) / pulses) ** 2
    expected = direct_map(sent, echo, 128, 128, pulses, 300, window=hann)
    (plain,) = radcom.delay_doppler_maps(WAVEFORM, sent, echo, pulses=pulses, delays=300)
    ((uncancelled, _, _),) = radcom.sense(
        WAVEFORM, sent, echo, pulses=pulses, delays=300, clutter=False
    )
    assert_maps_equal(plain.power, expected)
    assert_maps_equal(uncancelled.power, expected)


@pytest.mark.parametrize("instructions", ["generic", "avx2"])
def test_narrower_vectors_agree(instructions, tmp_path):
    sent, echo = scene(512, 256)
    echo += Echoes(sent, np.random.default_rng(1)).clutter()
    np.save(tmp_path / "streams.npy", [sent, echo])
    script = (
        "import numpy; from gnuradio import radcom;"
        "streams = numpy.load('streams.npy');"
        "(found,) = radcom.sense(radcom.Waveform(), *streams, pri=256, pulses=512);"
        "numpy.savez('found.npz', found[0].power, found[1])"
    )
    environment = os.environ | {"RADCOM_SIMD": instructions}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    power, detections = np.load(tmp_path / "found.npz").values()
    ((expected, expected_detections, _),) = radcom.sense(WAVEFORM, sent, echo, pri=256, pulses=512)
    np.testing.assert_allclose(power, expected.power, atol=1e-4 * power.max())
    np.testing.assert_allclose(detections["range_m"], expected_detections["range_m"], atol=1e-2)


@pytest.mark.parametrize(("dopplers", "step"), [(1, 0), (37, 0), (16, 12345.6)])
def test_single_pulse_equals_direct_correlation(dopplers, step):
    sent, echo = scene(3, 200)
    maps = radcom.delay_doppler_maps(
        WAVEFORM,
        sent,
        echo,
        pri=200,
        delays=90,
        form="single",
        dopplers=dopplers,
        doppler_step=step,
    )
    hertz = (np.arange(dopplers) - dopplers // 2) * (step or SAMP_RATE / 512)
    assert len(maps) == 3
    for pulse, found in enumerate(maps):
        shifted = (sent * np.exp(2j * np.pi * hz / SAMP_RATE * np.arange(600)) for hz in hertz)
        rows = [direct_map(copy, echo, 128, 200, 1, 90, 200 * pulse)[0] for copy in shifted]
        np.testing.assert_allclose(found.doppler_hz, hertz)
        assert_maps_equal(found.power, np.array(rows))


def test_an_approaching_target_is_in_a_higher_row_with_a_negative_range_rate():
    sent = pulse_train(np.random.default_rng(0), 256, 256)
    range_m = 300 - 78.9 * np.arange(len(sent)) / SAMP_RATE
    echo = np.roll(sent, 40) * np.exp(-4j * np.pi * range_m * 5.8e9 / reference.LIGHT)
    (found,) = radcom.delay_doppler_maps(WAVEFORM, sent, echo, pri=256, pulses=256)
    row, column = np.unravel_index(found.power.argmax(), found.power.shape)
    assert (row, column) == (138, 40)
    assert found.range_m[column] == pytest.approx(300, abs=0.3)
    assert found.range_rate_mps[row] == pytest.approx(-78.9, abs=0.1)
    assert found.doppler_hz[row] == pytest.approx(10 * SAMP_RATE / 256**2)
    assert found.time_s == pytest.approx(len(sent) / 2 / SAMP_RATE, rel=0.01)


@pytest.mark.parametrize("cuts", [(None, None), (1, 4096), (997, 13)])
@pytest.mark.parametrize("form", ["train", "single"])
def test_delay_doppler_does_not_depend_on_buffer_cuts(cuts, form):
    sent, echo = scene(25, 128)
    keywords = {"pulses": 8 * (form == "train"), "delays": 300, "form": form, "dopplers": 3}
    expected = radcom.delay_doppler_maps(WAVEFORM, sent, echo, **keywords)
    messages = run_block(radcom.delay_doppler(WAVEFORM, **keywords), sent, echo, cuts=cuts)["maps"]
    assert len(expected) == (3 if form == "train" else 25)
    for message, wanted in zip(messages, expected, strict=True):
        found = radcom.Map.from_pdu(message)
        assert np.array_equal(found.power, wanted.power)
        assert (found.interval, found.time_s) == (wanted.interval, wanted.time_s)


@pytest.mark.parametrize("cuts", [(None, None), (997, 13)])
def test_radar_does_not_depend_on_buffer_cuts(cuts):
    sent, echo = scene(4 * 32, 256)
    expected = radcom.sense(WAVEFORM, sent, echo, pri=256, pulses=32)
    messages = run_block(radcom.radar(WAVEFORM, pri=256, pulses=32), sent, echo, PORTS, cuts)
    assert len(expected[-1][2]) == 1
    for found, wanted in zip(zip(*messages.values(), strict=True), expected, strict=True):
        assert np.array_equal(radcom.Map.from_pdu(found[0]).power, wanted[0].power)
        assert np.array_equal(radcom.table_from_pdu(found[1]), wanted[1])
        assert np.array_equal(radcom.table_from_pdu(found[2]), wanted[2])


@pytest.mark.parametrize(
    ("sent_count", "echo_count", "maps"),
    [(0, 0, 0), (1, 9000, 0), (1920, 1920, 1), (1919, 9000, 0), (9000, 1919, 0), (4096, 200000, 2)],
)
def test_streams_may_end_anywhere(sent_count, echo_count, maps):
    random = np.random.default_rng(0)
    sent, echo = noise(random, sent_count), noise(random, echo_count)
    messages = run_block(radcom.delay_doppler(WAVEFORM, pri=256, pulses=8), sent, echo)["maps"]
    expected = radcom.delay_doppler_maps(WAVEFORM, sent, echo, pri=256, pulses=8)
    assert len(expected) == maps
    for message, wanted in zip(messages, expected, strict=True):
        assert np.array_equal(radcom.Map.from_pdu(message).power, wanted.power)


@pytest.mark.parametrize("cuts", [(None, None), (50, 5000), (5000, 50)])
def test_a_restart_discards_the_open_interval_and_keeps_the_time(cuts):
    sent, echo = scene(60, 128)
    edges, indices = [0, 1500, 1500 + 2048, len(sent)], [700, 50_000, 90_000]
    block = radcom.delay_doppler(WAVEFORM, pulses=8)
    tags = [restart(*pair) for pair in zip(edges, indices, strict=False)]
    found = map(radcom.Map.from_pdu, run_block(block, sent, echo, cuts=cuts, tags=tags)["maps"])
    expected = [
        (item.power, item.time_s + index / SAMP_RATE)
        for start, end, index in zip(edges, edges[1:], indices, strict=False)
        for item in radcom.delay_doppler_maps(WAVEFORM, sent[start:end], echo[start:end], pulses=8)
    ]
    for item, (power, time_s) in zip(found, expected, strict=True):
        assert np.array_equal(item.power, power)
        assert item.time_s == pytest.approx(time_s)
    assert block.counts() == {"intervals": 7, "discarded_intervals": 1, "bad_samples": 0}


def test_samples_that_are_not_finite_count_as_zero():
    sent, echo = scene(32, 128)
    spoiled, places = echo.copy(), [5, 700, 701, 4095]
    spoiled[places] = np.nan, complex(1, np.inf), -np.inf, 1e30
    echo[places] = 0
    block = radcom.radar(WAVEFORM, pulses=32)
    (message,) = run_block(block, sent, spoiled)["maps"]
    expected = radcom.sense(WAVEFORM, sent, echo, pulses=32)[0][0]
    assert np.array_equal(radcom.Map.from_pdu(message).power, expected.power)
    assert block.counts()["bad_samples"] == 4


def test_the_largest_waveform_runs_with_default_buffers():
    waveform = radcom.Waveform(256, 64, 4096)
    random = np.random.default_rng(0)
    orders = random.permuted(np.tile(np.arange(256), (4, 1)), axis=1)
    sent = waveform.modulate(orders, random.integers(64, size=(4, 256))).ravel()
    range_rate = SAMP_RATE / len(sent) * reference.MPS_PER_HZ
    flowgraph, source = gr.top_block(), blocks.vector_source_c(sent)
    simulator = radcom.target_simulator([40 * reference.METRES_PER_SAMPLE], [range_rate], [1])
    flowgraph.connect(source, simulator)
    mappers = [
        kind(waveform, pulses=4, window="none") for kind in (radcom.delay_doppler, radcom.radar)
    ]
    stores = [blocks.message_debug() for _ in mappers]
    for mapper, store in zip(mappers, stores, strict=True):
        flowgraph.connect(source, (mapper, 0))
        flowgraph.connect(simulator, (mapper, 1))
        flowgraph.msg_connect(mapper, "maps", store, "store")
    reference.run_to_end(flowgraph)
    for store in stores:
        power = radcom.Map.from_pdu(store.get_message(0)).power
        assert np.unravel_index(power.argmax(), power.shape) == (3, 40)


def test_a_slow_consumer_holds_the_radar_back():
    sent, echo = scene(16 * 40, 128)
    block, backlogs = radcom.delay_doppler(WAVEFORM, pulses=16, delays=16384), []

    def consume(message):
        backlogs.append(block.counts()["intervals"] - radcom.Map.from_pdu(message).interval)
        if len(backlogs) == 1:
            # Long enough for all forty maps, if nothing held them back.
            radcom.delay_doppler_maps(WAVEFORM, sent, echo, pulses=16, delays=16384)

    run_block(block, sent, echo, on_message=consume)
    assert len(backlogs) == 40
    assert max(backlogs) <= 6


def test_a_consumer_that_has_ended_does_not_hang_the_radar():
    flowgraph, sink = gr.top_block(), _flowgraph.message_sink(lambda message: None)
    radars = [radcom.delay_doppler(WAVEFORM, pulses=64, delays=4096) for _ in range(2)]
    for block, count in zip(radars, (1, 64 * 128 * 60), strict=True):
        source = blocks.vector_source_c(np.ones(count, np.complex64))
        flowgraph.connect(source, (block, 0))
        flowgraph.connect(source, (block, 1))
        flowgraph.msg_connect(block, "maps", sink, "in")
    reference.run_to_end(flowgraph)
    assert radars[1].counts()["intervals"] == 60
