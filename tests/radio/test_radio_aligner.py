"""The aligner between the real gr-uhd or gr-soapy blocks, on the virtual device."""

import gc
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import virtual_radio
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import radios

SCRIPT = Path(__file__).with_name("align_on_device.py")
PRI = 256
# The device's leakage is -10 dB, and its noise is 39.5 dB below that during a pulse.
LEAKAGE = 10 ** (-10 / 20)


@pytest.fixture
def align(tmp_path):
    def run(device, duration=0.6, waveform=None, pri=PRI, aligner=None, **more):
        settings = {
            "args": virtual_radio.device_args(**{"target_db": -300, **device}),
            "duration": duration,
            "waveform": waveform or {},
            "pri": pri,
            "aligner": aligner or {},
        }
        done = virtual_radio.run(
            [sys.executable, SCRIPT, json.dumps(settings | more)], cwd=tmp_path, timeout=60
        )
        assert done.returncode == 0, done.stderr
        result = SimpleNamespace(**json.loads((tmp_path / "status.json").read_text()))
        result.log = done.stdout + done.stderr
        result.sent, result.echo = (
            np.fromfile(tmp_path / name, np.complex64) for name in ("sent.cf32", "echo.cf32")
        )
        return result

    return run


def delay_by_phase_slope(sent, echo):
    cross = np.fft.fft(echo, axis=1) * np.fft.fft(sent, axis=1).conj()
    frequency = np.fft.fftfreq(sent.shape[1])
    band = np.abs(frequency) < 0.2
    cross = cross.sum(axis=0)[band]
    phase = np.angle(cross * cross.sum().conj())
    return -np.polyfit(2 * np.pi * frequency[band], phase, 1, w=np.abs(cross))[0]


def assert_aligned(result, pri=PRI):
    """Every pulse that came out has its own leakage at delay 0, in every stretch between gaps."""
    assert len(result.sent) == len(result.echo) == result.aligned_samples > 0
    assert all(offset % pri == 0 for offset, _ in result.restarts)
    sent, echo = (stream.reshape(-1, pri) for stream in (result.sent, result.echo))
    gains = np.sum(echo * sent.conj(), axis=1) / np.sum(np.abs(sent) ** 2, axis=1)
    np.testing.assert_allclose(np.abs(gains), LEAKAGE, rtol=0.03)
    seams = [offset // pri for offset, _ in result.restarts if offset]
    for stretch in zip(np.split(sent, seams), np.split(echo, seams), strict=True):
        assert abs(delay_by_phase_slope(*stretch)) < 0.02


@pytest.mark.parametrize(
    ("delay", "waveform", "pri"),
    [
        (46.0, {}, PRI),
        (164.5, {}, 128),
        (3000.85, {"tones": 32, "psk_order": 2}, 10000),
        (300.25, {"tones": 4, "permute": False, "psk_order": 2}, 64),
    ],
)
def test_delay_is_measured_and_removed(align, delay, waveform, pri):
    result = align({"delay": delay}, waveform=waveform, pri=pri, clock=1.8e9 + 0.123456789)
    assert result.delay_samples == pytest.approx(delay, abs=0.02)
    assert result.delay_source == "direct_path"
    assert_aligned(result, pri)


@pytest.mark.parametrize("after_fault", ["resume", "slip", "drop"])
def test_alignment_is_regained_after_each_fault(align, after_fault):
    faults = {"late_at": 0, "overflow_at": "0.7:0.85", "underflow_at": 1.0}
    result = align({**faults, "after_fault": after_fault}, duration=1.7)
    assert (result.overflows, result.underflows, result.late_starts) == (2, 1, 1)
    assert result.lost_samples >= 2 * 20_000
    assert result.least_delay_samples == pytest.approx(47.3, abs=0.02)
    assert result.most_delay_samples == pytest.approx(47.3, abs=0.02)
    assert_aligned(result)
    # The tags tell the time since the transmission began, gaps included.
    offset, elapsed = result.restarts[-1]
    assert elapsed > 1e6
    assert elapsed + len(result.sent) - offset == pytest.approx(1.5e6, abs=0.06e6)


def test_a_transmitter_that_stops_without_a_word_is_restarted(align):
    result = align({"underflow_at": 0.4, "after_fault": "drop"}, duration=1.5, events=False)
    assert result.restarts[-1][1] > 400_000
    assert_aligned(result)


@pytest.mark.parametrize("length", [0.0003, 0.009])
def test_no_unreported_dropout_gets_through(align, length):
    times = ":".join(f"{0.3 + 0.0773 * n:.4f}" for n in range(9))
    result = align({"underflow_at": times, "fault_length": length}, duration=1.1, events=False)
    assert result.realignments >= 5
    assert_aligned(result)


def test_alignment_survives_a_clock_set_forward_and_back(align):
    result = align({}, duration=2.0, clock_changes=[(0.4, 1.8e9), (1.1, 0.0)])
    assert result.restarts[-1][1] > 1e6
    assert result.most_delay_samples == pytest.approx(47.3, abs=0.02)
    assert_aligned(result)


def test_a_finite_stream_comes_out_whole_and_ends_the_flowgraph(align):
    result = align({}, duration=100, pulses=1000)
    assert len(result.sent) == 1000 * PRI
    assert result.restarts == []
    assert_aligned(result)


def test_bursts_go_out_whole_with_silence_between_them(align):
    result = align({}, duration=1000, pulses=100, bursts=4)
    assert (result.packets, result.underflows, result.late_starts) == (4, 0, 0)
    assert result.delay_samples == pytest.approx(47.3, abs=0.02)
    sent, echo = result.sent.reshape(-1, PRI), result.echo.reshape(-1, PRI)
    lit = sent[:, 0] != 0
    assert 4 * 80 < lit.sum() < len(sent) / 4 and result.restarts == []
    assert abs(delay_by_phase_slope(sent[lit], echo[lit])) < 0.02


def test_a_transmitter_that_never_sends_ends_with_the_receiver(align):
    assert align({}, duration=0.3, bursts=0).aligned_samples == 0


def test_alignment_is_regained_after_a_lock_and_a_restart(align):
    result = align({}, duration=100, interruptions=["lock", "restart", "lock", "stop"])
    assert [stretch["realignments"] for stretch in result.stretches] == [0, 1, 2, 3]
    assert result.overflows == 0
    assert result.least_delay_samples == pytest.approx(47.3, abs=0.02)
    assert result.most_delay_samples == pytest.approx(47.3, abs=0.02)
    elapsed = [value for _, value in result.restarts]
    assert len(elapsed) == 3 and min(np.diff([0, *elapsed])) > 100_000


def test_channels_share_one_delay(align, tmp_path):
    result = align({"overflow_at": 0.5}, duration=0.9, channels=2)
    assert result.realignments == 1
    assert_aligned(result)
    second = np.fromfile(tmp_path / "echo1.cf32", np.complex64).reshape(-1, PRI)
    assert abs(delay_by_phase_slope(result.sent.reshape(-1, PRI), second)) < 0.02


def test_an_aligner_is_freed_with_its_last_reference():
    def serial_number():
        gc.collect()
        return radios.radio_aligner(radcom.Waveform(), 1e6).symbol_name()

    # GNU Radio gives a name out again once its block is gone.
    assert serial_number() == serial_number()


def test_a_late_event_finds_its_subscriber_after_the_flowgraph_is_gone():
    program = """
import gc, pmt
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import radios
publisher = blocks.message_strobe(pmt.PMT_NIL, 10)
for _ in range(2):
    top, aligner = gr.top_block(), radios.radio_aligner(radcom.Waveform(), 1e6, timed=False)
    for port in range(2):
        top.connect(blocks.null_source(8), (aligner, port))
    for port in range(3):
        top.connect((aligner, port), blocks.null_sink(8))
    top.msg_connect(publisher, "strobe", aligner, "async_msgs")
    top.start(); top.stop(); top.wait()
    del top, aligner
    gc.collect()
publisher.to_basic_block().message_port_pub(pmt.intern("strobe"), pmt.PMT_NIL)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=30)


def test_a_weak_direct_path_is_measured_within_a_tenth_of_a_sample(align):
    result = align({"leakage_db": -60, "delay": 80.6})
    assert result.direct_path_snr_db < -12
    assert result.delay_samples == pytest.approx(80.6, abs=0.1)
    assert result.realignments == 0


def test_a_moving_target_is_not_taken_for_the_direct_path(align):
    result = align({"leakage_db": -300, "target_db": -10}, duration=0.9)
    assert (result.delay_source, result.delay_samples) == ("none", None)
    assert "no direct path" in result.log
    assert result.aligned_samples > 0


def test_a_wall_is_not_taken_for_the_direct_path_once_calibrated(align):
    wall = {"leakage_db": -300, "target_db": -10, "range": 5 * 149.896229, "range_rate": 0}
    result = align(wall, duration=0.9, aligner={"calibrated_delay": 47.3})
    assert (result.delay_source, result.delay_samples) == ("calibration", 47.3)
    assert result.reflection_delay_samples == pytest.approx(52.3, abs=0.02)
    sent, echo = result.sent.reshape(-1, PRI), result.echo.reshape(-1, PRI)
    assert abs(delay_by_phase_slope(np.roll(sent, 5, axis=1), echo)) < 0.02


@pytest.mark.parametrize("delay", [20.4, 100_000.7])
def test_a_radio_without_time_stamps_is_aligned_on_the_direct_path(align, delay):
    virtual_radio.need_soapy_bridge()
    faults = {"overflow_at": 0.8, "underflow_at": 1.6}
    result = align({"driver": "uhd", "delay": delay, **faults}, duration=2.5)
    assert result.realignments >= 2
    assert result.restarts[-1][1] > 1.3e6
    assert_aligned(result)


def test_a_stream_without_stamps_is_refused_in_timed_mode():
    top = gr.top_block()
    aligner = radios.radio_aligner(radcom.Waveform(), 1e6)
    for port in range(2):
        top.connect(blocks.null_source(gr.sizeof_gr_complex), (aligner, port))
    for port in range(3):
        top.connect((aligner, port), blocks.null_sink(gr.sizeof_gr_complex))
    with pytest.raises(RuntimeError, match="no rx_time tag"):
        radcom.run(top)


@pytest.mark.parametrize(
    "bad",
    [
        {"samp_rate": 0},
        {"samp_rate": float("nan")},
        {"pri": 5},
        {"pri": 2**20 + 1},
        {"lead_time": 0},
        {"lead_time": 2.0},
        {"calibrated_delay": float("nan")},
        {"calibrated_delay": 1e9},
    ],
    ids=str,
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        radios.radio_aligner(radcom.Waveform(), **{"samp_rate": 20e6} | bad)
