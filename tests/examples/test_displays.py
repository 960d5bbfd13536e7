"""The Qt displays draw what they are given, where it belongs, and never hold up a flowgraph."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph
from PyQt5 import QtCore

WAVEFORM = radcom.Waveform()
RANGE_M, RANGE_RATE_MPS = 900.0, -20.0


@pytest.fixture
def gui(qt_application):
    from gnuradio.radcom import gui

    return gui


def pulses(count):
    random = np.random.default_rng(3)
    tones = random.permuted(np.tile(np.arange(8), (count, 1)), axis=1)
    return tones, WAVEFORM.modulate(tones, random.integers(4, size=tones.shape)).ravel()


def position(view, row, column):
    """Where the middle of an image cell lies on the axes."""
    point = view.image.mapToParent(QtCore.QPointF(column + 0.5, row + 0.5))
    return point.x(), point.y()


def run_radar(display, intervals, pulses_per_map=256):
    top = gr.top_block()
    sent = blocks.vector_source_c(pulses(64)[1], repeat=True)
    head = blocks.head(gr.sizeof_gr_complex, 128 * pulses_per_map * intervals + 64)
    echo = radcom.target_simulator([RANGE_M], [RANGE_RATE_MPS], [0.1], 1e6, noise_power=0.01)
    radar = radcom.radar(WAVEFORM, 1e6, pulses=pulses_per_map, delays=32)
    top.connect(sent, head, (radar, 0))
    top.connect(head, echo, (radar, 1))
    for port in ("maps", "detections", "tracks"):
        top.msg_connect(radar, port, display, port)
    _flowgraph.run(top)


def test_a_frozen_screen_drops_frames_and_then_shows_the_target(gui):
    display = gui.delay_doppler_sink("<b>title")
    run_radar(display, intervals=12)
    assert (display.frames_shown, display.frames_dropped) == (0, 11)
    display._refresh()
    assert (display.frames_shown, display.bad_messages) == (1, 0)
    levels = display._view.image.image
    range_m, rate = position(display._view, *np.unravel_index(levels.argmax(), levels.shape))
    assert range_m == pytest.approx(RANGE_M, abs=75)
    assert rate == pytest.approx(RANGE_RATE_MPS, abs=0.4)
    # Per-sample SNR 0 dB, integrated over the interval, less the Hann window's loss.
    assert levels.max() == pytest.approx(10 * np.log10(128 * 256 / 1.5 / np.log(2)), abs=2.5)
    marked_m, marked_mps = display._marks.getData()
    assert marked_m == pytest.approx([RANGE_M], abs=15)
    assert marked_mps == pytest.approx([RANGE_RATE_MPS], abs=0.2)
    assert len(display._tracks) == 1
    assert "&lt;b&gt;title" in display._view.plot.titleLabel.text


def test_a_map_larger_than_the_screen_keeps_its_peak(gui):
    display = gui.delay_doppler_sink()
    run_radar(display, intervals=1, pulses_per_map=2048)
    display.set_limits(max_range_m=2000, max_speed_mps=10)
    display._refresh()
    assert display._view.image.image.max() < 20
    display.set_limits(0, 0)
    display._refresh()
    levels = display._view.image.image
    assert levels.shape == (512, 32)
    assert levels.max() > 48
    rate = position(display._view, levels.max(axis=1).argmax(), 0)[1]
    assert rate == pytest.approx(RANGE_RATE_MPS, abs=0.4)


def test_a_foreign_message_is_counted(gui):
    display = gui.delay_doppler_sink()
    display._keep_map(pmt.intern("nonsense"))
    display._keep_tracks(pmt.PMT_NIL)
    display._refresh()
    assert (display.bad_messages, display.frames_shown) == (2, 0)


def test_time_frequency_view_shows_each_tone_in_its_place(gui):
    tones, samples = pulses(2)
    display = gui.time_frequency_sink(WAVEFORM, samp_rate=16e6)
    display._refresh()
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples), display)
    top.run()
    display._refresh()
    levels = display._view.image.image
    for subpulse, tone in enumerate(tones.ravel()):
        column = 16 * subpulse + 8
        time_us, frequency_mhz = position(display._view, levels[:, column].argmax(), column)
        assert time_us == pytest.approx(subpulse + 0.5)
        assert frequency_mhz == pytest.approx(tone - 3.5, abs=0.05)
