"""The exact Fisher information against finite differences of the echo's model."""

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom import theory

PERMUTATION = [2, 7, 5, 0, 4, 1, 6, 3]
DIGITS = [3, 3, 3, 2, 3, 2, 1, 2]
STEP = 1e-5


def echo(samples, rate, delay, omega, length):
    """A band-limited delay in subpulses, then a Doppler shift, at unit energy."""
    index = np.arange(length) - (length - samples.size) // 2
    size = 2**15 + 1  # odd, so that no bin lies on the band's edge
    spectrum = np.fft.fft(samples.astype(complex), size)
    delayed = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.fft.fftfreq(size) * delay * rate))
    return delayed[index] * np.exp(1j * omega * index / rate) / np.linalg.norm(samples)


def differences(model, count):
    return [(model(*step) - model(*-step)) / (2 * STEP) for step in STEP * np.eye(count)]


@pytest.mark.parametrize("first_tone", [None, 0])
@pytest.mark.parametrize("digits", [[0] * 8, DIGITS])
@pytest.mark.parametrize("permutation", [range(8), PERMUTATION])
def test_steady_target(permutation, digits, first_tone):
    waveform, snr = radcom.Waveform(first_tone=first_tone), 100.0
    samples = waveform.modulate(list(permutation), digits)

    def mean(delay, omega, real, imaginary):
        return (np.sqrt(snr) + real + 1j * imaginary) * echo(samples, 16, delay, omega, 2**15 + 1)

    slopes = np.array(differences(mean, 4))
    bounds = np.linalg.inv(2 * (slopes.conj() @ slopes.T).real)[:2, :2]
    pulse = theory.tones_and_phases(waveform, permutation, digits)
    found = theory.fisher_information(*pulse, 20, samples_per_subpulse=16, fluctuating=False)
    assert found == pytest.approx(np.linalg.inv(bounds), rel=1e-5)
    bound = theory.cramer_rao(*pulse, 20, fluctuating=False)
    assert (bound.delay_variance, bound.omega_variance) == pytest.approx(np.diag(bounds), rel=1e-5)


def test_fluctuating_target():
    """A Rayleigh echo has zero mean: its information is all in the covariance."""
    waveform, snr = radcom.Waveform(4, 4), 10**0.3
    symbol = [1, 3, 0, 2], [0, 1, 3, 2]
    samples = waveform.modulate(*symbol)

    def covariance(delay, omega):
        column = echo(samples, 8, delay, omega, 400)
        return np.eye(400) + snr * np.outer(column, column.conj())

    slopes = [np.linalg.solve(covariance(0, 0), slope) for slope in differences(covariance, 2)]
    expected = np.array([[(a * b.T).sum().real for a in slopes] for b in slopes])
    found = theory.fisher_information(*theory.tones_and_phases(waveform, *symbol), 3)
    assert found == pytest.approx(expected, rel=1e-3)  # 400 samples cut off the sinc tails


def test_metres_and_metres_per_second():
    """A long train of pulses has the textbook accuracy in velocity, and one pulse's in range."""
    waveform, samp_rate, center_freq, snr = radcom.Waveform(), 20e6, 5.8e9, 1000.0
    pulse = waveform.modulate(PERMUTATION, DIGITS)
    train = np.tile(np.pad(pulse, (0, 128)), 64)
    bound = theory.sampled_cramer_rao(train, 30, fluctuating=False)
    doppler_hz = np.sqrt(6 / snr) / (2 * np.pi * train.size / samp_rate)
    assert bound.doppler_hz(1 / samp_rate) == pytest.approx(doppler_hz, rel=1e-3)
    velocity = bound.velocity_mps(1 / samp_rate, center_freq)
    assert velocity == pytest.approx(doppler_hz * 299792458 / center_freq / 2, rel=1e-3)
    spectrum, hertz = np.abs(np.fft.fft(pulse, 4097)) ** 2, np.fft.fftfreq(4097, 1 / samp_rate)
    rms_bandwidth = np.sqrt(np.cov(hertz, aweights=spectrum, ddof=0))
    range_m = 299792458 / 2 / (2 * np.pi * rms_bandwidth * np.sqrt(2 * snr))
    assert bound.range_m(1 / samp_rate) == pytest.approx(range_m, rel=1e-3)


def test_the_papers_forms():
    """With one tone at zero its J12 vanishes, and only the phase jumps are left in J11."""
    tones, phases, snr_db = np.zeros(8), np.pi / 2 * np.array(DIGITS), np.array([0.0, 20.0])
    exact, full, simplified = (
        theory.cramer_rao(tones, phases, snr_db, form=form, samples_per_subpulse=4096)
        for form in ("exact", "paper", "paper_simplified")
    )
    noise = 10 ** (-snr_db / 10)
    factor = 2 / (noise * (1 + noise))
    smoothness = np.cos(np.diff(phases)).sum()
    for bound in (full, simplified):
        assert bound.valid
        assert bound.delay_variance == pytest.approx(8 / (factor * 2 * 4096 * (8 - smoothness)))
        assert bound.omega_variance == pytest.approx(12 / (factor * 64))
    # A sampled step has the spectrum 1 / (2 sin(w / 2)), not 1 / w, which weighs 2 ln 2 more.
    assert full.delay_variance / exact.delay_variance == pytest.approx(2 * np.log(2), rel=1e-3)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="form"):
        theory.cramer_rao(PERMUTATION, 0, 10, form="full")
    with pytest.raises(ValueError, match="alias"):
        theory.cramer_rao(PERMUTATION, 0, 10, samples_per_subpulse=8)
    with pytest.raises(ValueError, match="samples_per_subpulse"):
        theory.cramer_rao(PERMUTATION, 0, 10, samples_per_subpulse=10**9)
    with pytest.raises(ValueError, match="snr_db"):
        theory.cramer_rao(PERMUTATION, 0, np.nan)
    with pytest.raises(ValueError, match="samples"):
        theory.sampled_cramer_rao(np.zeros(10), 10)


def test_the_mean_over_random_phases_is_that_over_all_of_them():
    tones = np.arange(4.0)
    every = [
        theory.cramer_rao(tones, np.pi / 2 * np.array([0, *rest]), 20)
        for rest in np.ndindex(4, 4, 4)
    ]
    mean = theory.mean_cramer_rao(tones, 4, 20, pulses=1000)
    for name in ("delay_variance", "omega_variance"):
        exact = np.array([getattr(bound, name) for bound in every])
        assert abs(getattr(mean, name) - exact.mean()) < 4 * exact.std() / np.sqrt(1000)
