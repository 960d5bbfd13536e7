"""Spectrograms and displacement."""

import numpy as np
import object_trials as trials
import pytest
import world_model as world
from gnuradio import radcom
from gnuradio.radcom import plots
from scipy import signal


def test_a_walker_shows_torso_feet_and_stride():
    torso, feet, stride_hz = trials.gait(hurry=16)
    assert torso == pytest.approx(1.4, abs=0.25)
    assert feet == pytest.approx(np.pi * 1.4, abs=0.6)
    assert stride_hz == pytest.approx(0.9, rel=0.05)


def test_breathing_gives_its_rate_and_depth():
    assert trials.breath(80, hurry=32) == pytest.approx((0.25, 4), rel=0.1)


@pytest.fixture(scope="module")
def two_movers():
    sent = world.train(8 * 256)
    movers = world.point(40 * world.METRES_PER_SAMPLE, -50, 0, 900) + world.point(90, 30, -10)
    return sent, world.echo(sent, leakage_db=-300, static=[], objects=movers)


def test_a_chosen_range_matches_scipys_spectrogram(two_movers):
    sent, echo = two_movers
    found = radcom.micro_doppler(
        trials.WAVEFORM,
        *two_movers,
        pulses=256,
        clutter=False,
        focus_range_m=40 * world.METRES_PER_SAMPLE,
    )
    slow = (np.roll(echo, -40) * sent.conj()).reshape(-1, world.PRI).sum(axis=1)
    hz, times, spectra = signal.stft(
        slow, world.FS / world.PRI, "hann", 256, 192, return_onesided=False, boundary=None
    )
    expected = np.fft.fftshift(abs(256 * spectra.T) ** 2, axes=1)
    np.testing.assert_allclose(found.power, expected, atol=0.01 * expected.max())
    np.testing.assert_allclose(found.time_s, times, atol=1e-5)
    np.testing.assert_allclose(found.range_rate_mps, -np.fft.fftshift(hz) * world.WAVELENGTH / 2)
    assert set(found.track_id) == {-1}


@pytest.mark.parametrize(("track", "range_m"), [(0, 300), (2, 90)])
def test_the_focus_follows_a_track(two_movers, track, range_m):
    sent = two_movers[0]
    echo = world.echo(sent, objects=world.point(300, -50, 0) + world.point(90, 30, -10))
    found = radcom.micro_doppler(trials.WAVEFORM, sent, echo, pulses=256, focus_track=track)
    assert set(found.track_id) == {max(track, 1)}
    np.testing.assert_allclose(found.range_m, range_m, atol=2)
    peaks = found.range_rate_mps[found.power.argmax(axis=1)]
    np.testing.assert_allclose(peaks, 30 if track else -50, atol=4)
    assert plots.spectrogram_figure(found).axes[0].get_title().startswith(f"Track {max(track, 1)}")
    with pytest.raises(ValueError, match="focus_range_m"):
        radcom.micro_doppler(trials.WAVEFORM, sent, echo, pulses=256, focus_track=7)


@pytest.mark.parametrize("static", [0, 3 - 8j])
@pytest.mark.parametrize("depth_mm", [1.5, 30])
def test_displacement_ignores_static_echoes(static, depth_mm):
    moved = depth_mm * np.sin(np.linspace(0, 4 * np.pi, 400, endpoint=False))
    echo = static + np.exp(-4j * np.pi * moved / 50 + 1j) + 1e-3 * world.noise(400, 0)
    found = radcom.Spectrogram(*[None] * 5, echo, wavelength_m=0.05).displacement_mm()
    np.testing.assert_allclose(found, moved, atol=0.02 * depth_mm)


@pytest.mark.parametrize("content", [b"", b"time_s,power\n", None])
def test_another_file_is_not_loaded(tmp_path, content):
    path = tmp_path / "maps.npy"
    np.save(path, np.zeros((2, 3))) if content is None else path.write_bytes(content)
    with pytest.raises(ValueError, match="spectrogram"):
        radcom.Spectrogram.load(path)
