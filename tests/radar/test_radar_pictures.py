"""Pictures show where things are, and label each object once, legibly."""

import itertools

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom import plots
from gnuradio.radcom._radar.album import Album
from gnuradio.radcom._radar.results import _LOCATED_TRACK, DETECTION
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

METRES_PER_SAMPLE = 7.5


def noise_map():
    rates = (256 - np.arange(512)) * 0.5
    power = np.random.default_rng(0).exponential(size=(512, 128)).astype("f4")
    return radcom.Map(power, METRES_PER_SAMPLE * np.arange(128), -rates * 39, rates, 0, 0.0)


def detections(*rows):
    """From (range, rate, level, track), strongest first."""
    table = np.zeros(len(rows), DETECTION)
    for name, column in zip(
        ("range_m", "range_rate_mps", "snr_db", "track_id"), zip(*rows, strict=True), strict=True
    ):
        table[name] = column
    table["power_db"], table["delay_samples"] = table["snr_db"], table["range_m"] / 7.5
    return table[np.argsort(-table["power_db"], kind="stable")]


def check_labels(figure, count):
    """Each label is inside the axes, near its own mark, and over no label and no mark."""
    canvas, axes = FigureCanvasAgg(figure), figure.axes[0]
    canvas.draw()
    boxes = [Text.get_window_extent(label, canvas.get_renderer()) for label in axes.texts]
    marks = axes.transData.transform([label.xy for label in axes.texts])
    assert len(boxes) == count
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    for box, mark in zip(boxes, marks, strict=True):
        assert axes.bbox.count_contains(box.corners()) == 4 and not box.count_contains(marks)
        assert np.hypot(*(np.clip(mark, box.min, box.max) - mark)) < 8 * box.height


def test_a_room_fills_its_map():
    axes = plots.map_figure(noise_map(), detections((6, -1, 45, 1), (800, 90, 13, -1))).axes[0]
    assert axes.get_xlim()[1] < 60 and max(np.abs(axes.get_ylim())) < 6
    assert "1 of them weak and outside" in axes.get_title()


@pytest.mark.parametrize("tracked", [True, False])
def test_ten_cars_are_labelled_and_their_wheels_are_not(tracked):
    cars = [(100 + 22 * (n // 2), (25 + n / 3) * (-1) ** n, 50, n + 1) for n in range(10)]
    wheels = [(m + 1, rate * k, 25, n) for m, rate, _, n in cars for k in (0.4, 1.6)]
    table = detections(*cars, *wheels)
    if not tracked:
        table["track_id"] = -1
    figure = plots.map_figure(noise_map(), table)
    check_labels(figure, 10)
    assert sorted(label.xy for label in figure.axes[0].texts) == sorted(car[:2] for car in cars)


def test_ten_cars_on_one_road_are_labelled_from_above():
    tracks = np.zeros(10, _LOCATED_TRACK)
    tracks["id"], tracks["x_m"] = 1 + np.arange(10), 10 + 4 * (np.arange(10) % 2)
    tracks["y_m"] = tracks["range_m"] = 200 + 12 * np.arange(10)
    check_labels(plots.plan_figure(tracks), 10)


def test_a_gait_fills_its_spectrogram_in_spiky_noise():
    random, rates = np.random.default_rng(1), (128 - np.arange(256)) * 0.5
    power = random.exponential(size=(400, 256)) * np.where(random.random((400, 1)) < 0.1, 20, 1)
    power[:, (rates > 0) & (rates < 4)] = 1e4
    rows = np.arange(400)
    gait = radcom.Spectrogram(power, rows / 80, rates, rows, rows + 1, rows, 0.05)
    low, high = plots.spectrogram_figure(gait).axes[0].get_ylim()
    assert -8 < low < 0 and 4 < high < 12


def test_a_picture_with_nothing_to_show_is_not_drawn():
    album, row = Album(), np.zeros(1)
    album.add_tracks(np.zeros(0, _LOCATED_TRACK))
    album.add_spectrogram(radcom.Spectrogram(np.ones((1, 8)), row, np.arange(8), row, row, row, 1))
    assert not album.figures()
    album.add_map(noise_map())
    assert list(album.figures()) == ["map.png"]
