"""The input stage: on arrays, in a flowgraph, and behind recordings that mark their gaps."""

import json
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings
from gnuradio.radcom.bindings._radar import interval_cutter
from hypothesis import given, settings
from hypothesis import strategies as st
from radar_reference import run_to_end

PERIOD, PULSE, RATE = 256, 128, 20e6
WAVEFORM = radcom.Waveform(pri=PERIOD, samp_rate=RATE)
PULSES = 128
INTERVAL = PULSES * PERIOD


def pulses(count, seed=0):
    phases = np.random.default_rng(seed).random((count, PULSE))
    return np.pad(np.exp(2j * np.pi * phases), ((0, 0), (0, PERIOD - PULSE))).ravel().astype("c8")


def pieces_of(samples, losses, errors=0):
    """(index stated, samples) of what remains when each (first, count) is lost."""
    kept = np.ones(len(samples), bool)
    for first, count in losses:
        kept[first : first + count] = False
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    return [(int(start + errors * (start > 0)), samples[start:stop]) for start, stop in edges]


def cut(streams, marks, pulses=PULSES):
    """The stage and the (first sample, rows) that it gives for each stream's pieces."""
    stage, intervals = interval_cutter(WAVEFORM, pulses, marks), []
    coming = [list(pieces[1:]) for pieces in streams]
    left = [pieces[0][1] for pieces in streams]
    while True:
        left = [samples[stage.push(n, samples) :] for n, samples in enumerate(left)]
        due = [
            n for n in range(len(left)) if coming[n] and not left[n].size and stage.gap_is_due(n)
        ]
        if stage.complete():
            intervals += filter(None, [stage.take()])
        elif due:
            index, left[due[0]] = coming[due[0]].pop(0)
            stage.gap(due[0], index)
        else:
            return stage, intervals


def assert_true_to_their_times(intervals, whole):
    for first, rows in intervals:
        assert abs((first + 2) % PERIOD - 2) <= 2  # a filter blurs a pulse's edge this much
        np.testing.assert_array_equal(rows, [row[first : first + rows.shape[1]] for row in whole])


SHORT = 8
LOSSES = st.lists(st.tuples(st.integers(1, 40_000), st.integers(1, 6000)), max_size=3)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(LOSSES, min_size=2, max_size=4))
def test_marked_gaps_cost_what_they_touch_and_one_interval(losses):
    sent = pulses(200)
    # Noise alone, so that only the marks can line the streams up.
    whole = [sent, *(pulses(200, seed) + 1 for seed in range(1, len(losses)))]
    streams = [pieces_of(*pair) for pair in zip(whole, losses, strict=True)]
    _, intervals = cut(streams, ["exact"] * len(whole), SHORT)
    assert_true_to_their_times(intervals, whole)
    gaps = [count for each in losses for _, count in each]
    spoiled = sum(count + (SHORT + 1) * PERIOD for count in gaps)
    assert len(intervals) >= (len(sent) - spoiled) // (SHORT * PERIOD)


@pytest.fixture(scope="module")
def scene():
    """The direct path is 47 samples late, as behind a radio's filters."""
    sent = pulses(24 * PULSES)
    return sent, np.roll(sent, 47) + 0.1 * pulses(24 * PULSES, 1)


@pytest.mark.parametrize("stream", [0, 1], ids=["sent", "echo"])
@pytest.mark.parametrize("first", [25_000, 80_000], ids=["first interval", "third"])
@pytest.mark.parametrize(("lost", "error"), [(1000, 9), (50_000, -13), (50_000, 30_000)])
def test_a_gap_of_estimated_length_is_measured(scene, stream, first, lost, error):
    streams = [pieces_of(samples, []) for samples in scene]
    streams[stream] = pieces_of(scene[stream], [(first, lost)], error)
    stage, intervals = cut(streams, ["estimated" if n == stream else "exact" for n in (0, 1)])
    assert len(intervals) >= 23 - (lost + max(error, 0)) / INTERVAL - 1
    assert stage.discarded() == 1
    assert_true_to_their_times(intervals, scene)


@pytest.mark.parametrize("marks", ["estimated", "exact"])
def test_a_mark_that_the_direct_path_refutes_costs_one_interval(scene, marks):
    sent, echo = scene
    streams = [[(0, sent)], [(0, echo[:80_000]), (10**9, echo[80_000:])]]
    _, intervals = cut(streams, ["exact", marks])
    assert len(intervals) == 23
    assert_true_to_their_times(intervals, scene)


@pytest.mark.parametrize("stream", [0, 1], ids=["sent", "echo"])
def test_a_clock_that_was_set_does_not_spoil_the_next_gap(scene, stream):
    samples, step = scene[stream], 10**9
    streams = [pieces_of(each, []) for each in scene]
    streams[stream] = [
        (0, samples[:80_000]),
        (80_000 + step, samples[80_000:200_000]),
        (250_007 + step, samples[250_000:]),
    ]
    _, intervals = cut(streams, ["estimated" if n == stream else "exact" for n in (0, 1)])
    assert len(intervals) == 2 + 3 + 16
    assert_true_to_their_times(intervals, scene)


@pytest.mark.parametrize(
    ("losses", "length", "cause"),
    [
        ([], 100 * PERIOD, "needs 128 pulses, and the input held 100;"),
        ([(n * 25_600 - 256, 256) for n in range(1, 9)], 9 * 25_600, "left at most 100 in a row"),
        ([], 0, "no echo arrived"),
    ],
    ids=["short", "broken", "no echo"],
)
def test_the_stage_says_why_it_gave_no_interval(scene, losses, length, cause):
    sent, echo = scene
    streams = [[(0, sent)], pieces_of(echo[:length], losses) or [(0, echo[:0])]]
    stage, intervals = cut(streams, ["exact", "exact"])
    assert not intervals
    assert cause in stage.why_no_interval()


def test_arrays_that_are_too_short_are_warned_of(scene):
    with pytest.warns(UserWarning, match="no interval was mapped.*input held 10;"):
        assert radcom.sense(WAVEFORM, *(x[: 10 * PERIOD] for x in scene), pulses=PULSES) == []


def by_index(name, pieces):
    with recordings.Writer(name, RATE) as writer:
        for index, samples in pieces:
            writer.mark_gap(index)
            writer.write(samples)


def by_device_time(name, pieces):
    """What a USRP Source leaves in a File Meta Sink."""
    starts = np.cumsum([0] + [len(samples) for _, samples in pieces]).tolist()
    stamps = [pmt.make_tuple(pmt.from_uint64(100), pmt.from_double(n / RATE)) for n, _ in pieces]
    key = pmt.intern("rx_time")
    tags = [gr.python_to_tag((at, key, stamp)) for at, stamp in zip(starts, stamps, strict=False)]
    source = blocks.vector_source_c(np.concatenate([x for _, x in pieces]), tags=tags)
    sink, top = blocks.file_meta_sink(8, name, RATE), gr.top_block()
    top.connect(source, sink)
    top.run()
    sink.close()


def by_time_of_day(name, pieces):
    """To the microsecond, which is 20 samples."""
    np.concatenate([samples for _, samples in pieces]).tofile(f"{name}.sigmf-data")
    starts = np.cumsum([0] + [len(samples) for _, samples in pieces]).tolist()
    captures = [
        {"core:sample_start": start, "core:datetime": f"2026-01-01T12:00:{index / RATE:09.6f}Z"}
        for start, (index, _) in zip(starts, pieces, strict=False)
    ]
    header = {"core:datatype": "cf32_le", "core:sample_rate": RATE}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": header, "captures": captures}))


@pytest.fixture
def street(tmp_path, monkeypatch):
    """Leakage, and a mover at 150 m."""
    monkeypatch.chdir(tmp_path)
    sent = pulses(6 * PULSES)
    noise = np.random.default_rng(2).normal(size=2 * len(sent)).view(complex)
    mover = np.roll(sent, 20) * np.exp(2j * np.pi * 4000 / RATE * np.arange(len(sent)))
    return sent, (0.1 * sent + 0.001 * (0.2 * mover + noise)).astype("c8")


@pytest.mark.parametrize("write", [by_index, by_device_time, by_time_of_day])
@pytest.mark.parametrize("broken", ["sent", "echo"])
def test_a_gap_in_a_recording_costs_one_interval(street, write, broken):
    for name, samples in zip(("sent", "echo"), street, strict=True):
        write(name, pieces_of(samples, [(40_000, 1007)] * (name == broken)))
    with pytest.warns(UserWarning, match="cut short 1 interval") as warned:
        report = recordings.sense(WAVEFORM, "sent", "echo", "out", pulses=PULSES)
    assert (len(warned), report["intervals"]) == (1, 5)
    found = np.genfromtxt("out/detections.csv", delimiter=",", names=True)
    assert found["range_m"] == pytest.approx([150] * 5, abs=1.5)
    # The first pulse after the gap is number 161.
    firsts = np.r_[0, 161 * PERIOD + INTERVAL * np.arange(4)]
    centres = (firsts + (INTERVAL - PERIOD + PULSE - 1) / 2) / RATE
    assert found["time_s"] == pytest.approx(centres, abs=1e-9)


@pytest.mark.parametrize("broken", [0, 1], ids=["sent", "echo"])
@pytest.mark.parametrize(("late", "first"), [(0, 3000), (0, 9000), (30_000, 2000)])
@pytest.mark.filterwarnings("ignore:gaps in the", "ignore:the echo starts")
def test_a_gap_at_the_start_is_not_taken_for_a_late_echo(street, broken, late, first):
    streams = street[0], np.r_[1e-3 * pulses(200, 3)[:late], street[1]]
    for n, name in enumerate(("sent", "echo")):
        by_index(name, pieces_of(streams[n], [(first + n * late, 999)] * (n == broken)))
    report = recordings.sense(WAVEFORM, "sent", "echo", "out", pulses=PULSES)
    found = np.genfromtxt("out/detections.csv", delimiter=",", names=True)
    assert found["range_m"] == pytest.approx([150] * 5, abs=1.5)
    assert late or report["echo_offset"] == 0


def test_a_run_with_no_interval_between_its_gaps_says_so(street):
    by_index("sent", pieces_of(street[0], []))
    by_index("echo", pieces_of(street[1], [(n * 25_600, 256) for n in range(1, 8)]))
    with pytest.warns(UserWarning) as warned:
        assert recordings.sense(WAVEFORM, "sent", "echo", "out", pulses=PULSES)["intervals"] == 0
    assert "left at most 100 in a row; lower pulses" in str(warned[0].message)


def test_an_echo_may_mark_a_gap_of_its_own_with_a_tag(street):
    (_, before), (index, after) = pieces_of(street[1], [(40_000, 70_000)])
    tag = gr.python_to_tag((len(before), pmt.intern("radcom_restart"), pmt.from_uint64(index)))
    top, store = gr.top_block(), blocks.message_debug()
    mapper = radcom.delay_doppler(WAVEFORM, pulses=PULSES)
    top.connect(blocks.vector_source_c(street[0]), (mapper, 0))
    top.connect(blocks.vector_source_c(np.r_[before, after], tags=[tag]), (mapper, 1))
    top.msg_connect(mapper, "maps", store, "store")
    run_to_end(top)
    assert store.num_messages() == 3
    first = 430 * PERIOD
    expected = radcom.delay_doppler_maps(WAVEFORM, *(x[first:] for x in street), pulses=PULSES)[0]
    found = radcom.Map.from_pdu(store.get_message(1))
    assert found.time_s == pytest.approx(expected.time_s + first / RATE)
    np.testing.assert_allclose(found.power, expected.power, atol=1e-4 * expected.power.max())


@pytest.mark.parametrize("threads", [1, 2])
def test_one_block_may_write_both_streams_and_mark_their_gaps(threads):
    """It stalls if either is left unread, since no buffer holds an interval this long."""
    count, period = 256, 16384
    sent = np.pad(pulses(count + 16).reshape(-1, PERIOD), ((0, 0), (0, period - PERIOD))).ravel()
    tags = [
        gr.python_to_tag((item, pmt.intern("radcom_restart"), pmt.from_uint64(index)))
        for item, index in ((0, 0), (8 * period, 20 * period))
    ]
    top, source = gr.top_block(), blocks.vector_source_c(sent, tags=tags)
    radar = radcom.radar(WAVEFORM, pri=period, pulses=count, clutter=False, threads=threads)
    top.connect(source, (radar, 0))
    top.connect(source, (radar, 1))
    run_to_end(top)
    assert (radar.counts()["intervals"], radar.counts()["discarded_intervals"]) == (1, 1)
