"""Soft decisions and mutual information against plain sums and quadrature."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom.theory import mutual_information
from scipy import special


def all_pulses(waveform):
    tones = range(waveform.tones)
    orders = itertools.permutations(tones) if waveform.permute else [tuple(tones)]
    digits = list(itertools.product(range(waveform.psk_order), repeat=waveform.tones))
    return np.array([(order, phases) for order in orders for phases in digits]).transpose(1, 0, 2)


def gaussian(rng, shape, variance):
    return math.sqrt(variance / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def exhaustive_posterior(waveform, received, variance, gains):
    """From the distance to every pulse, as samples. `gains` is (antennas, tones)."""
    orders, phases = all_pulses(waveform)
    faded = np.repeat(gains[:, orders], waveform.samples_per_subpulse, axis=2)
    candidates = faded * waveform.modulate(orders, phases)
    result = np.zeros((received.shape[1], waveform.tones, waveform.tones, waveform.psk_order))
    for pulse, marginals in enumerate(result):
        distances = (abs(received[:, pulse, None] - candidates) ** 2).sum(axis=(0, 2))
        chances = special.softmax(-distances / variance)
        np.add.at(marginals, (np.arange(waveform.tones), orders, phases), chances[:, None])
    return result


@pytest.mark.parametrize(
    "arguments", [(2, 8), (3, 3), (4, 4), (5, 2), (6, 1), (4, 4, 8, 1, None, False)], ids=str
)
@pytest.mark.parametrize(("true_db", "assumed_db"), [(-10, -10), (8, 8), (16, 16), (0, 25)])
def test_soft_decisions_equal_the_sum_over_all_pulses(arguments, true_db, assumed_db):
    waveform, rng = radcom.Waveform(*arguments), np.random.default_rng(1)
    orders, phases = (digits[:: max(1, len(digits) // 19)] for digits in all_pulses(waveform))
    gains = gaussian(rng, (2, waveform.tones), 0.5)
    faded = np.repeat(gains[:, orders], waveform.samples_per_subpulse, axis=2)
    true, assumed = (waveform.samples_per_pulse / 10 ** (db / 10) for db in (true_db, assumed_db))
    received = faded * waveform.modulate(orders, phases) + gaussian(rng, faded.shape, true)
    np.testing.assert_allclose(
        waveform.soft_demodulate(received, assumed, gains),
        exhaustive_posterior(waveform, received, assumed, gains),
        rtol=1e-3,
        atol=1e-25,
    )


@pytest.mark.parametrize("tones", [8, 16])
@pytest.mark.parametrize("variance", [1e-6, 1e-20])
def test_with_no_doubt_soft_decisions_are_the_hard_ones(tones, variance):
    waveform = radcom.Waveform(tones)
    noise = gaussian(np.random.default_rng(2), (17, waveform.samples_per_pulse), 1)
    orders, phases = waveform.demodulate(noise)
    expected = np.eye(tones)[orders][..., None] * np.eye(4)[phases][:, :, None]
    np.testing.assert_allclose(waveform.soft_demodulate(noise, variance), expected, atol=1e-5)


def test_each_subpulse_has_one_tone_and_each_tone_one_subpulse():
    waveform = radcom.Waveform(16)
    noise = gaussian(np.random.default_rng(3), waveform.samples_per_pulse, 10)
    tones = waveform.soft_demodulate(noise, 10).sum(axis=2)
    np.testing.assert_allclose([tones.sum(axis=0), tones.sum(axis=1)], 1, atol=1e-5)
    assert tones.max() < 0.99


@pytest.mark.parametrize(
    ("tones", "value", "variance", "cause"),
    [
        (17, 0, 1, "at most 16 tones"),
        (8, np.nan, 1, "samples must be finite"),
        (8, 1, 0, "noise_variance"),
        (8, 1, 1e-200, "noise_variance"),
    ],
)
def test_soft_decisions_refuse_by_name(tones, value, variance, cause):
    waveform = radcom.Waveform(tones)
    with pytest.raises(ValueError, match=cause):
        waveform.soft_demodulate(np.full(waveform.samples_per_pulse, value), variance)


def binary_information(snr):
    """Of two opposite points with this energy over N0, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite.hermgauss(100)
    ratios = 4 * snr[:, None] + 4 * np.sqrt(snr[:, None]) * nodes
    return 1 - np.logaddexp(0, -ratios) @ weights / math.sqrt(math.pi) / math.log(2)


def test_mutual_information_has_its_closed_forms():
    snr_db = np.array([-10.0, 0, 5, 10, 15])
    snr = 10 ** (snr_db / 10)
    # Two tone orders are two orthogonal pulses, and QPSK is two binary channels.
    orders = mutual_information(radcom.Waveform(2, 1), snr_db)
    np.testing.assert_allclose(orders, binary_information(snr / 2), atol=0.008)
    phases = mutual_information(radcom.Waveform(32, 4, permute=False), snr_db)
    np.testing.assert_allclose(phases, 64 * binary_information(snr / 64), atol=0.16)


def test_mutual_information_equals_the_mean_over_sent_pulses():
    waveform, rng = radcom.Waveform(3, 3), np.random.default_rng(4)
    pulses = waveform.modulate(*all_pulses(waveform))
    variance, sent = waveform.samples_per_pulse / 10**0.7, rng.integers(len(pulses), size=20_000)
    received = pulses[sent] + gaussian(rng, pulses[sent].shape, variance)
    chances = special.log_softmax(2 * (received @ pulses.conj().T).real / variance, axis=1)
    expected = math.log2(len(pulses)) + chances[np.arange(len(sent)), sent].mean() / math.log(2)
    assert mutual_information(waveform, 7) == pytest.approx(expected, abs=0.05)


def test_mutual_information_runs_from_nothing_to_the_count_of_pulses():
    found = mutual_information(radcom.Waveform(), [[-200, 200]], pulses=100)
    np.testing.assert_allclose(found, [[0, math.log2(math.factorial(8) * 4**8)]], atol=1e-4)
