"""The distance spectrum and the bounds, against enumeration, integration and closed forms."""

import itertools
import math

import numpy as np
import pytest
from gnuradio.radcom import Waveform, theory
from gnuradio.radcom.theory import Channel
from scipy import integrate, stats

DEFAULT = Waveform()
SNRS_DB = np.array([-10.0, 10, 20, 30])


def enumerated_distances(waveform):
    """Measured on the modulator's samples, from a pulse in the middle of the set."""
    count = waveform.tones
    orders = itertools.permutations(range(count)) if waveform.permute else [range(count)]
    digits = itertools.product(range(waveform.psk_order), repeat=count)
    symbols = np.array(list(itertools.product(orders, digits)))
    pulses = waveform.modulate(symbols[:, 0], symbols[:, 1]).astype(complex)
    squared = (np.abs(pulses - pulses[len(pulses) // 3]) ** 2).sum(axis=1)
    return np.sort(squared / (2 * waveform.samples_per_subpulse))[1:]


def conditional_union(waveform):
    distances, counts = theory.distance_spectrum(waveform)
    counts = np.array(counts, dtype=float)
    return lambda snr: counts @ stats.norm.sf(np.sqrt(snr * distances / waveform.tones))


@pytest.mark.parametrize(
    "tones, psk_order, permute",
    [(2, 1, True), (6, 1, True), (5, 2, True), (4, 3, True), (4, 4, True), (3, 5, True)]
    + [(3, 8, True), (3, 12, True), (2, 64, True), (4, 2, False), (4, 8, False)],
)
def test_spectrum_and_bounds_equal_enumeration(tones, psk_order, permute):
    waveform = Waveform(tones, psk_order, permute=permute)
    expected = enumerated_distances(waveform)
    distances, counts = theory.distance_spectrum(waveform)
    assert np.repeat(distances, counts) == pytest.approx(expected, abs=1e-5)
    assert (np.diff(distances) > 1e-9).all()
    pairwise = stats.norm.sf(np.sqrt(2 * 10**0.8 * expected / tones))
    assert theory.union_bound(waveform, 8, Channel.awgn(2)) == pytest.approx(pairwise.sum(), 1e-5)
    nearest = pairwise[expected < expected[0] + 1e-4].sum()
    assert theory.nearest_neighbour(waveform, 8, Channel.awgn(2)) == pytest.approx(nearest, 1e-5)


@pytest.mark.parametrize("tones, psk_order", [(8, 4), (64, 8), (256, 1), (256, 4), (8, 16)])
def test_spectrum_counts_every_other_pulse(tones, psk_order):
    waveform = Waveform(tones, psk_order)
    total = math.factorial(tones) * psk_order**tones
    assert sum(theory.distance_spectrum(waveform)[1]) == total - 1
    assert theory.waveform_count(waveform) == total


def test_large_union_bounds():
    waveform = Waveform(64, 8)
    expected = [conditional_union(waveform)(10 ** (snr_db / 10)) for snr_db in (0, 30, 36, 45)]
    assert theory.union_bound(waveform, [0, 30, 36, 45]) == pytest.approx(expected, 1e-6, 0)
    largest = Waveform(256, 64)
    assert theory.union_bound(largest, 0) == np.inf
    nearest = theory.nearest_neighbour(largest, 64)
    assert theory.union_bound(largest, 64) == pytest.approx(nearest, 1e-4, 0)
    with pytest.raises(ValueError, match="max_distance"):
        theory.distance_spectrum(largest)


def test_reference_spectrum_and_rates():
    distances, counts = theory.distance_spectrum(DEFAULT, max_distance=4)
    assert (distances.tolist(), counts) == ([1, 2, 3, 4], [16, 568, 13104, 264348])
    for tones, bits in ((8, 31), (16, 76), (32, 181), (64, 423)):
        assert theory.data_rate(Waveform(tones), samp_rate=2 * tones**2) == bits
    assert theory.data_rate(DEFAULT, 20e6, pri=256) == 31 * 20e6 / 256


@pytest.mark.parametrize(
    "channel, snr_db, nearest, bound, value",
    [
        (Channel.awgn(2), 14, 0.09770, theory.union_bound, 0.4481),
        (Channel.awgn(2), 16, 0.01285, theory.union_bound, 0.01551),
        (Channel.awgn(4), 14, 0.003154, theory.union_bound, 0.003312),
        (Channel.rician(2.5, 2, 0.5), 20, 0.03896, None, None),
        (Channel.rayleigh(2, 0.5), 20, 0.07452, theory.threshold_bound, 0.1174),
    ],
)
def test_reference_bounds_to_four_digits(channel, snr_db, nearest, bound, value):
    assert float(f"{theory.nearest_neighbour(DEFAULT, snr_db, channel):.4g}") == nearest
    assert bound is None or float(f"{bound(DEFAULT, snr_db, channel):.4g}") == value


@pytest.mark.parametrize("psk_order, count", [(1, 28), (2, 2 * 8**2 - 8)])
def test_nearest_neighbours_include_swapped_tones(psk_order, count):
    expected = count * stats.norm.sf(np.sqrt(2 * 100 / 8))
    assert theory.nearest_neighbour(Waveform(8, psk_order), 20) == pytest.approx(expected, 1e-7)


@pytest.mark.parametrize("antennas", [1, 4, 16])
def test_pairwise_error_equals_the_diversity_formula(antennas):
    mean = 10 ** (SNRS_DB / 10) * 2 / (2 * 8)
    p = (1 - np.sqrt(mean / (1 + mean))) / 2
    tail = sum(math.comb(antennas - 1 + k, k) * (1 - p) ** k for k in range(antennas))
    found = theory.pairwise_error(DEFAULT, 2, SNRS_DB, Channel.rayleigh(antennas))
    assert found == pytest.approx(p**antennas * tail, 1e-7, 0)


def test_any_correlation_matrix_and_line_of_sight():
    rng = np.random.default_rng(3)
    mixing = rng.normal(size=(3, 2)) + 1j * rng.normal(size=(3, 2))
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    direct = np.exp(1j * np.array([0, 2, -1]))
    channel = Channel.rician(0.5, correlation=mixing @ mixing.conj().T, line_of_sight=direct)
    scatter = (rng.normal(size=(200_000, 2)) + 1j * rng.normal(size=(200_000, 2))) @ mixing.T
    gains = (np.abs(direct * np.sqrt(0.5 / 1.5) + scatter / np.sqrt(2 * 1.5)) ** 2).sum(axis=1)
    grid = np.geomspace(gains.min(), gains.max(), 2000)
    union = np.interp(gains, grid, [conditional_union(DEFAULT)(20 * gain) for gain in grid])
    snr_db = 10 * np.log10(20)
    for found, draws in (
        (
            theory.pairwise_error(DEFAULT, 1, snr_db, channel),
            stats.norm.sf(np.sqrt(gains * 20 / 8)),
        ),
        (theory.threshold_bound(DEFAULT, snr_db, channel), np.minimum(union, 1)),
    ):
        assert found == pytest.approx(draws.mean(), abs=4 * stats.sem(draws))


@pytest.mark.parametrize(
    "channel, gain",
    [
        (Channel.rayleigh(1), stats.expon()),
        (Channel.rayleigh(16, 0), stats.gamma(16)),
        (Channel.rayleigh(16, 1e-9), stats.gamma(16)),
        (Channel.rayleigh(16, 1), stats.expon(scale=16)),
        (Channel.rayleigh(16, 1 - 1e-13), stats.expon(scale=16)),
        (Channel.rician(10, 2, 0), stats.ncx2(4, 40, scale=1 / 22)),
        (Channel.rician(2.5, 4, 1), stats.ncx2(2, 5, scale=4 / 7)),
    ],
)
@pytest.mark.parametrize("snr_db", [5, 25])
def test_threshold_bound_equals_integration(channel, gain, snr_db):
    union, snr = conditional_union(DEFAULT), 10 ** (snr_db / 10)
    combined = np.geomspace(1e-6, 1e4, 20_001)
    knots = np.geomspace(10, 1e4, 1500)
    logs = np.log([union(value) for value in knots])
    clipped = np.exp(np.minimum(np.interp(combined, knots, logs), 0))
    expected = integrate.trapezoid(
        clipped * gain.pdf(combined / snr) * combined / snr, np.log(combined)
    )
    assert theory.threshold_bound(DEFAULT, snr_db, channel) == pytest.approx(expected, 1e-3, 0)


@pytest.mark.parametrize("k_factor", [0, 10, 1e4])
@pytest.mark.parametrize("antennas, rho", [(1, 0), (2, 0.9999), (16, 0.5), (16, 1)])
def test_fading_union_bound_is_the_sum_of_pairwise_errors(k_factor, antennas, rho):
    """One side inverts the gain's transform; the other is the paper's integral."""
    direct = np.exp(1j * np.arange(antennas))
    channel = Channel.rician(k_factor, antennas, rho, line_of_sight=direct)
    distances, counts = theory.distance_spectrum(DEFAULT)
    pairwise = theory.pairwise_error(DEFAULT, distances[:, None], SNRS_DB, channel)
    union = theory.union_bound(DEFAULT, SNRS_DB, channel)
    assert union == pytest.approx(np.array(counts, dtype=float) @ pairwise, 1e-5, 1e-280)
    threshold = theory.threshold_bound(DEFAULT, SNRS_DB, channel)
    assert (threshold <= np.minimum(union * (1 + 1e-5), 1)).all()
    assert (np.diff(threshold) <= 1e-6).all()


@pytest.mark.parametrize(
    "channel", [Channel.awgn(16), Channel.rayleigh(3, 0.5), Channel.rician(50)]
)
def test_extreme_snrs(channel):
    for waveform in (Waveform(2, 1), DEFAULT):
        low, high = theory.threshold_bound(waveform, [-200, 200], channel)
        assert low == pytest.approx(0.5 if waveform.tones == 2 else 1)
        assert 0 <= high < 1e-15


@pytest.mark.parametrize(
    "arguments, name",
    [
        ({"k_factor": np.nan}, "k_factor"),
        ({"k_factor": -1}, "k_factor"),
        ({"antennas": 17}, "antennas"),
        ({"antennas": 2, "rho": 1.1}, "rho"),
        ({"rho": 0.5, "correlation": np.eye(2)}, "not both"),
        ({"antennas": 3, "correlation": np.eye(2)}, "antennas"),
        ({"correlation": [[1, 0.5], [0.4, 1]]}, "Hermitian"),
        ({"correlation": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"correlation": [1, 1]}, "square"),
        ({"antennas": 2, "line_of_sight": [1, 2]}, "line_of_sight"),
    ],
)
def test_bad_channels_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        Channel.rician(**{"k_factor": 1} | arguments)
