"""The slow detector alone, on range profiles made in NumPy."""

import numpy as np
import pytest
from gnuradio.radcom.bindings import _radar
from radar_reference import WAVEFORM, noise
from scipy import signal

DELAYS, PULSES, INTERVALS = 64, 256, 24
LAGS = np.arange(-16, 17)


def shape(lags):
    """The mean profile of an echo: 8 tones, in subpulses of 16 samples."""
    tones = np.exp(2j * np.pi * np.multiply.outer(lags, np.arange(8) - 3.5) / 16).mean(axis=-1)
    return tones * np.maximum(1 - abs(lags) / 16, 0)


def echo(delay, map_db, gains):
    size = (10 ** (map_db / 10) * 1.5 / len(gains) * INTERVALS) ** 0.5
    return size * np.outer(shape(np.arange(DELAYS) - delay), gains)


def mover(delay, rows, map_db, pulses=PULSES):
    return echo(delay, map_db, np.exp(2j * np.pi * rows * np.arange(INTERVALS * pulses) / pulses))


def tree(delay, map_db, random):
    """Its spectrum falls by 14 dB a row, as in a wind of 10 mph."""
    rows = np.fft.fftfreq(INTERVALS * PULSES, 1 / PULSES)
    gains = np.fft.ifft(noise(random, len(rows)) * 10 ** (-14 * abs(rows) / 20))
    return echo(delay, map_db, gains / gains.std())


def detect(echoes, random, pfa=1e-8, pulses=PULSES, intervals=None):
    """Each interval's rows of delay, Doppler and SNR, under noise that has passed the filter."""
    spectrum = np.fft.fft(shape(np.fft.fftfreq(DELAYS, 1 / DELAYS))).real.clip(0)
    white = noise(random, DELAYS * INTERVALS * pulses).reshape(DELAYS, -1)
    profiles = echoes + np.fft.ifft(np.fft.fft(white, axis=0) * spectrum[:, None] ** 0.5, axis=0)
    window = signal.windows.cosine(pulses) ** 2
    detector, found = _radar.slow_detector(WAVEFORM, pulses, DELAYS), []
    for interval in intervals or range(INTERVALS):
        part = profiles[:, interval * pulses : (interval + 1) * pulses]
        still = part @ window / window.sum()
        rows = detector.detect(interval, part - still[:, None], still, shape(LAGS[16:]), pfa)
        found.append(np.reshape(rows, (-1, 3)))
    return found


def near(rows, delay, doppler):
    return (abs(rows[:, 0] - delay) < 0.7) & (abs(rows[:, 1] - doppler) < 0.3)


@pytest.mark.parametrize("pulses", [64, 203, 256])
@pytest.mark.parametrize("rows", [0.5, -0.62, 1.0, -1.4, 2.3, -6.0])
def test_a_mover_beside_a_turning_leakage_is_found_once(rows, pulses):
    turn = np.exp(2j * np.pi * 0.1 * (np.arange(INTERVALS * pulses) // pulses))
    echoes = (mover(20.3, rows, 30, pulses) + mover(8, 0, 100, pulses)) * turn
    found = detect(echoes, np.random.default_rng(0), pulses=pulses)[4:]
    assert [len(table) for table in found] == [1] * len(found)
    assert near(np.concatenate(found), 20.3, rows).all()


def test_the_long_look_gains_most_of_the_6_db_of_its_length():
    found = np.concatenate(detect(mover(20, 0.75, 20), np.random.default_rng(1)))
    assert 23 < 10 * np.log10(found[:, 2].mean()) < 26.5


def test_no_look_reaches_across_a_gap():
    intervals = [0, 1, 2, 3, 4, 6, 7, 8, 9]
    found = detect(mover(20, 0.5, 30), np.random.default_rng(2), intervals=intervals)
    assert [len(table) for table in found] == [0, 0, 0, 0, 1, 0, 0, 0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_a_walker_is_found_under_the_sidelobes_of_trees(seed):
    random = np.random.default_rng(seed)
    trees = sum(tree(delay, 80, random) for delay in (11.2, 13.9, 17.5, 24.4, 40.7))
    window = signal.windows.cosine(PULSES) ** 2 * 2
    plain = np.fft.fft(trees[20].reshape(-1, PULSES) * window)[:, 3]
    assert 10 * np.log10(np.mean(abs(plain) ** 2) / (1.5 * PULSES)) > 33

    found = detect(trees + mover(20.3, 2.8, 33), random)[4:]
    assert np.mean([near(table, 20.3, 2.8).any() for table in found]) >= 0.9
    assert np.sum(~near(np.concatenate(found), 20.3, 2.8)) <= 1


def test_noise_alone_passes_less_often_than_pfa():
    found = np.concatenate(detect(0, np.random.default_rng(3), pfa=1e-3))
    assert 0 < len(found) < 0.05 * 1e-3 * INTERVALS * PULSES * DELAYS
