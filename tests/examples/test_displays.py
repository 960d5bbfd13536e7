"""The Qt displays draw what they are given, where it belongs, and never hold up a flowgraph."""

import gc
import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import radios, simulation
from PyQt5 import QtCore

WAVEFORM = radcom.Waveform()
RANGE_M, RANGE_RATE_MPS = 900.0, -20.0


@pytest.fixture
def gui(qt_application):
    from gnuradio.radcom import gui

    gc.collect()
    yield gui
    # A window that a later test's garbage collection frees in the midst of painting crashes Qt.
    qt_application.closeAllWindows()
    gc.collect()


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
    radcom.run(top)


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
    assert display._blind.getRegion() == pytest.approx((-0.394, 0.394), abs=0.01)
    assert "dropped" not in display._view.plot.titleLabel.text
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
    display._keep_maps(pmt.intern("nonsense"))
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


@pytest.mark.parametrize("corner", [(1, 1), (1, 99), (99, 1), (99, 99)])
def test_a_label_in_a_corner_stays_inside(gui, qt_application, corner):
    display = gui.delay_doppler_sink()
    display.widget().show()
    plot = display._view.plot
    plot.setRange(xRange=(0, 100), yRange=(0, 100), padding=0)
    display._tracks.show({1: (*corner, "1234.5 m  -12.3 m/s")})
    qt_application.processEvents()
    label = display._tracks._items[1][2].textItem
    assert plot.vb.sceneBoundingRect().contains(label.sceneBoundingRect())


def test_the_labels_of_ten_cars_keep_apart(gui, qt_application):
    display = gui.delay_doppler_sink()
    display.widget().resize(800, 500)
    display.widget().show()
    display._tracks.show({n: (40 + 2 * n, 50 + n % 2, "123.4 m  -12.3 m/s") for n in range(10)})
    display._view.plot.setRange(xRange=(0, 100), yRange=(0, 100), padding=0)
    qt_application.processEvents()
    boxes = [
        label.textItem.sceneBoundingRect().adjusted(1, 1, -1, -1)
        for *_, label in display._tracks._items.values()
    ]
    assert sum(one.intersects(other) for one in boxes for other in boxes) == 10


def test_a_window_like_companions_grows_to_fit_its_displays(gui, qt_application):
    from PyQt5 import QtWidgets

    window, area, inside = QtWidgets.QWidget(), QtWidgets.QScrollArea(), QtWidgets.QWidget()
    QtWidgets.QVBoxLayout(window).addWidget(area)
    area.setFrameStyle(QtWidgets.QFrame.NoFrame)
    area.setWidgetResizable(True)
    area.setWidget(inside)
    display = gui.delay_doppler_sink()
    QtWidgets.QVBoxLayout(inside).addWidget(display.widget())
    window.resize(200, 150)
    window.show()

    def overflow():
        for _ in range(5):
            qt_application.processEvents()
        return area.horizontalScrollBar().maximum() + area.verticalScrollBar().maximum()

    assert overflow() == 0
    late = QtWidgets.QLabel("a status\nthat comes later")
    inside.layout().addWidget(late)
    assert overflow() == 0
    window.resize(200, 150)
    late.setText("its user\nshrank it")
    assert overflow() > 0


def test_plan_view_and_spectrogram_put_a_target_where_it_is(gui):
    waveform = radcom.Waveform(pri=256, samp_rate=2e6)
    top, head = gr.top_block(), blocks.head(8, 256 * 256 * 8)
    echo = radcom.target_simulator(
        [400], [-6], [0.1], waveform=waveform, noise_power=0.01, angles_deg=[30], channels=2
    )
    radar = radcom.radar(waveform, pulses=256, delays=16, channels=2)
    plan, speeds = gui.plan_view_sink(), gui.spectrogram_sink(seconds=0.2, max_speed_mps=20)
    top.connect(radcom.transmitter(waveform), head, radar)
    top.connect(head, echo, (radar, 1))
    top.connect((echo, 1), (radar, 2))
    top.msg_connect(radar, "tracks", plan, "tracks")
    top.msg_connect(radar, "spectrograms", speeds, "spectrograms")
    radcom.run(top)
    plan._refresh()
    speeds._refresh()
    [(points, *_)] = plan._tracks._items.values()
    assert points[-1] == pytest.approx((199, 345), abs=6)
    assert plan._view.plot.viewRange()[1][1] > 345
    newest = speeds._view.image.image[:, -1]
    assert position(speeds._view, newest.argmax(), 0)[1] == pytest.approx(-6, abs=0.5)
    assert plan.bad_messages == speeds.bad_messages == 0


def test_the_status_shows_what_a_link_and_a_radio_count(gui):
    top, sender = gr.top_block(), radcom.transmitter(WAVEFORM, idle=False)
    for _ in range(5):
        sender.send(bytes(100))
    sender.finish()
    channel = simulation.multipath_channel(WAVEFORM, 27)
    monitor, receiver = radios.receive_monitor(20e6), radcom.receiver(WAVEFORM)
    top.connect(sender, channel, monitor, receiver)
    status = gui.status_display([monitor, receiver])
    status._refresh()
    assert (status.readings["Link"], status.readings["Packets"]) == ("searching", "0")
    radcom.run(top)
    status._refresh()
    assert (status.readings["Link"], status.readings["Packets"]) == ("locked", "5")
    assert float(status.readings["E/N0"].split()[0]) == pytest.approx(27, abs=1)
    assert status.readings["Heard but lost"] == "0 (0.0%)"
    assert status.readings["Clipped samples"] == f"{monitor.status()['clipped_samples']:,}" != "0"


EXIT_WITH_A_WINDOW = """
from gnuradio.radcom import gui
from PyQt5 import QtCore, QtWidgets

class Busy(QtCore.QObject):
    def eventFilter(self, watched, event):
        made.extend(QtCore.QPoint() for _ in range(20_000 * exiting))
        return False

made, exiting = [], False
application = QtWidgets.QApplication([])
window, display, busy = QtWidgets.QScrollArea(), gui.delay_doppler_sink(), Busy(application)
window.setWidget(display.widget())
window.show()
application.processEvents()
display.widget().installEventFilter(busy)
exiting = True
"""


def test_a_program_may_end_with_its_window_open():
    # The filter makes certain what a display's own handlers do by chance: PyQt's table grows.
    command = [sys.executable, "-X", "dev", "-c", EXIT_WITH_A_WINDOW]
    finished = subprocess.run(
        command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, text=True
    )
    assert finished.returncode == 0 and "Traceback" not in finished.stderr, finished.stderr
