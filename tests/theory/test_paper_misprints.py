"""Each place where docs/theory.md departs from the paper: the printed form fails, and ours holds.

The printed forms are typed in here with T = 1, and named by their numbers in the paper.
"""

import numpy as np
import pytest
from gnuradio.radcom import Waveform, theory
from scipy import integrate, optimize

TONES = np.array([2, 7, 5, 0, 4, 1, 6, 3])
DIGITS = np.array([3, 3, 3, 2, 3, 2, 1, 2])
PHASES = np.pi / 4 * DIGITS


def test_equation_2_starts_one_step_low():
    waveform = Waveform(first_tone=-4)
    printed = -4 + (np.arange(8) - 1)
    pulse = waveform.modulate(np.arange(8), np.zeros(8)).reshape(8, 16)
    sent = np.angle(pulse[:, 1]) * 16 / (2 * np.pi)
    assert sent[0] == pytest.approx(waveform.first_tone)
    assert sent == pytest.approx(printed + 1, abs=1e-5)


def matrix_x(conjugate):
    """(71) for a noise-free pulse."""
    received = Waveform(first_tone=0).modulate(TONES, DIGITS).reshape(8, 16)
    tone, digit = np.divmod(np.arange(32), 4)
    basis = np.exp(2j * np.pi * (np.outer(tone, np.arange(16) / 16) + digit[:, None] / 4))
    return ((basis.conj() if conjugate else basis) @ received.T).real / 16


def test_equation_71_needs_the_conjugate():
    sent = (4 * TONES + DIGITS, np.arange(8))
    assert matrix_x(conjugate=True)[sent] == pytest.approx(1, abs=1e-6)
    assert matrix_x(conjugate=False)[sent][TONES != 0] == pytest.approx(0, abs=1e-6)


def test_the_algorithms_phase_step_gives_the_tone():
    rows = matrix_x(conjugate=True).argmax(axis=0) + 1
    assert ((rows - 1) // 4 == TONES).all()
    assert ((rows - 1) % 4 == DIGITS).all()


def subpulse_ambiguity(delay, omega):
    """(14)"""
    start, stop = np.clip(delay, 0, 1), np.clip(delay + 1, 0, 1)
    return (np.exp(1j * omega * stop) - np.exp(1j * omega * start)) / (1j * omega)


def test_equation_14_is_undefined_at_zero_doppler():
    with np.errstate(invalid="ignore"):
        assert np.isnan(subpulse_ambiguity(0.25, np.float64(0)))
    assert theory.ambiguity([0], [0], 0.25, 0) == pytest.approx(0.75)
    assert theory.ambiguity([0], [0], 0.25, 0.3) == pytest.approx(
        subpulse_ambiguity(0.25, 0.6 * np.pi)
    )


@pytest.mark.parametrize(
    "first_tone, agrees", [(0, True), (-3.5, True), (-3.25, False), (0.1, False)]
)
def test_equation_33_has_the_wrong_sign_unless_twice_the_first_tone_is_whole(first_tone, agrees):
    omega, delays = 2 * np.pi * (TONES + first_tone), np.linspace(-7.9, 7.9, 200)[:, None, None]
    own, other = np.indices((8, 8))
    terms = subpulse_ambiguity(delays + other - own, omega[own] - omega[other] + 1e-7)
    terms = terms * np.exp(
        1j * (omega[other] * (delays - other + own) + PHASES[own] - PHASES[other])
    )
    cut = theory.zero_doppler_cut(TONES + first_tone, PHASES, delays.ravel())
    gap = np.abs(np.abs(terms.sum(axis=(1, 2))) / 8 - cut).max()
    assert gap < 1e-6 if agrees else gap > 0.01


def test_the_stepped_ridge_is_in_the_second_and_fourth_quadrants():
    assert abs(theory.ambiguity(np.arange(8), 0, 2, -2)) == pytest.approx(0.75)
    assert abs(theory.ambiguity(np.arange(8), 0, 2, 2)) < 1e-12


def test_equation_37_makes_the_full_bounds_negative():
    # At 0 dB the paper's C is 1.
    printed = theory.fisher_information(TONES, PHASES, 0, form="paper", samples_per_subpulse=10)
    assert round(printed[0, 1]) == -685
    assert (np.diag(np.linalg.inv(printed)) < 0).all()
    bound = theory.cramer_rao(TONES, PHASES, 0, form="paper", samples_per_subpulse=10)
    assert not bound.valid
    assert np.isnan([bound.delay_variance, bound.omega_variance, bound.range_m(1e-6)]).all()
    exact = theory.fisher_information(TONES, np.zeros(8), 0, samples_per_subpulse=4096)
    assert exact[0, 1] == pytest.approx(3 * np.pi / 4, rel=1e-3)


def test_equation_36_leaves_out_the_spread_of_the_tones():
    printed = theory.fisher_information(TONES, PHASES, 0, form="paper", samples_per_subpulse=10)
    assert round(printed[0, 0], 1) == 6.2
    omitted = np.var(2 * np.pi * TONES)
    assert round(omitted) == 207
    exact = theory.fisher_information(TONES - 3, PHASES, 0, samples_per_subpulse=10)
    assert exact[0, 0] == pytest.approx(omitted + printed[0, 0], rel=0.1)


def equation_70(threshold, eigenvalues, alpha_power):
    """(70) at 20 dB, with x read as gamma and everything in theta inside the integral."""
    distances, counts = theory.distance_spectrum(Waveform())
    alphas = np.sqrt(8 / (100 * distances)) ** alpha_power
    weights = eigenvalues / (eigenvalues - eigenvalues[::-1])

    def integrand(theta):
        spread = 2 * alphas[:, None] * np.sin(theta) ** 2
        decay = np.exp(-threshold * (1 / spread + 1 / eigenvalues))
        return np.array(counts, dtype=float) @ (spread / (eigenvalues + spread) * decay) @ weights

    outage = weights @ (1 - np.exp(-threshold / eigenvalues))
    return outage + integrate.quad(integrand, 0, np.pi / 2)[0] / np.pi


def test_equation_70_holds_with_alpha_squared_and_is_least_where_the_union_bound_is_one():
    eigenvalues = np.array([1.5, 0.5])
    corrected, printed = (
        optimize.minimize_scalar(equation_70, None, (0.01, 5), (eigenvalues, power), "bounded")
        for power in (2, 1)
    )
    ours = theory.threshold_bound(Waveform(), 20, theory.Channel.rayleigh(2, 0.5))
    assert corrected.fun == pytest.approx(ours, rel=1e-6)
    assert printed.fun > 4 * ours
    assert theory.union_bound(Waveform(), 20 + 10 * np.log10(corrected.x)) == pytest.approx(1, 1e-3)


@pytest.mark.filterwarnings("ignore")
def test_equation_70_is_singular_for_independent_antennas():
    assert not np.isfinite(equation_70(0.5, np.array([1.0, 1.0]), 2))
    ours = theory.threshold_bound(Waveform(), 20, theory.Channel.rayleigh(2, 0))
    near = optimize.minimize_scalar(
        equation_70, None, (0.01, 5), (np.array([1.001, 0.999]), 2), "bounded"
    )
    assert ours == pytest.approx(near.fun, rel=1e-5)


def test_the_captions_phases_are_not_qpsk():
    def sent_by(psk_order):
        grid = theory.tones_and_phases(Waveform(8, psk_order), TONES, np.arange(8) % psk_order)[1]
        return np.isin(np.round(PHASES, 9), np.round(grid, 9)).all()

    assert not sent_by(4)
    assert sent_by(8)
