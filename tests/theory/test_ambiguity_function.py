"""The closed-form ambiguity function and its sidelobes, against integration and dense grids."""

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom import theory
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, ndimage

PERMUTATION = np.array([2, 7, 5, 0, 4, 1, 6, 3])
PHASES = np.pi / 4 * np.array([3, 3, 3, 2, 3, 2, 1, 2])
FOUR_WAVEFORMS = [
    (tones, phases) for tones in (np.arange(8), PERMUTATION) for phases in (np.zeros(8), PHASES)
]


def integrated(tones, phases, delay, doppler):
    count = len(tones)

    def pulse(t):
        slot = np.clip(np.floor(t).astype(int), 0, count - 1)
        inside = (t >= 0) & (t < count)
        return inside * np.exp(1j * (2 * np.pi * tones[slot] * (t - slot) + phases[slot]))

    def product(t):
        return pulse(t) * pulse(t - delay).conj() * np.exp(2j * np.pi * doppler * t) / count

    edges = np.sort(np.r_[np.arange(count + 1), np.arange(count + 1) + delay])
    pieces = zip(edges[:-1], edges[1:], strict=True)
    return sum(integrate.fixed_quad(product, *piece, n=80)[0] for piece in pieces)


@pytest.mark.parametrize("first_tone", [0, -3.5, 0.37])
@pytest.mark.parametrize("tones, phases", FOUR_WAVEFORMS)
def test_equals_numerical_integration(tones, phases, first_tone):
    rng = np.random.default_rng(1)
    points = [(0, 0), (1, 0), (-2, 5), (0, 0.3), (8, 1), (-9, 0), *rng.uniform(-8, 8, (12, 2))]
    for delay, doppler in points:
        expected = integrated(tones + first_tone, phases, delay, doppler)
        found = theory.ambiguity(tones + first_tone, phases, delay, doppler)
        assert found == pytest.approx(expected, abs=1e-11)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(-6, 6), st.floats(-7, 7)), min_size=1, max_size=6),
    st.floats(-7, 7),
    st.floats(-10, 10),
)
def test_any_tones_and_phases(subpulses, delay, doppler):
    tones, phases = np.transpose(subpulses)
    expected = integrated(tones, phases, delay, doppler)
    assert theory.ambiguity(tones, phases, delay, doppler) == pytest.approx(expected, abs=1e-10)


def test_broadcasts_and_is_one_at_the_origin():
    delay, doppler = np.linspace(-8, 8, 201), np.linspace(-4, 4, 101)
    surface = theory.ambiguity(PERMUTATION, PHASES, delay, doppler[:, None])
    assert surface.shape == (101, 201)
    assert surface[50, 100] == pytest.approx(1)
    assert surface[97, 130] == pytest.approx(
        integrated(PERMUTATION, PHASES, delay[130], doppler[97])
    )
    assert np.ndim(theory.ambiguity([0, 1], [0, 0], 0, 0)) == 0


@pytest.mark.parametrize("tones, phases", FOUR_WAVEFORMS)
def test_zero_delay_cut_ignores_the_data(tones, phases):
    doppler = np.linspace(-3, 3, 301)
    expected = np.abs(np.sinc(8 * doppler))
    assert theory.zero_delay_cut(tones, phases, doppler) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("first_tone", [None, 0])
def test_equals_the_single_pulse_block(first_tone):
    """The block sums samples where the theory integrates, so the gap shrinks with the rate."""
    gaps = []
    for rate in (32, 256):
        waveform = radcom.Waveform(samples_per_subpulse=rate, first_tone=first_tone)
        symbol = waveform.encode(976092902)
        size, target_delay, target_doppler = 8 * rate, 3 * rate, 0.5
        sent = np.pad(waveform.modulate(*symbol), (0, size))
        echo = np.roll(sent, target_delay)
        echo = echo * np.exp(2j * np.pi * target_doppler * np.arange(2 * size) / rate)
        (found,) = radcom.delay_doppler_maps(
            waveform,
            sent,
            echo,
            samp_rate=rate * 1e3,
            pri=2 * size,
            delays=size,
            window="none",
            form="single",
            dopplers=33,
            doppler_step=250.0,
        )
        expected = theory.ambiguity(
            *theory.tones_and_phases(waveform, *symbol),
            (np.arange(size) - target_delay) / rate,
            target_doppler - found.doppler_hz[:, None] / 1e3,
        )
        gaps.append(np.abs(np.sqrt(found.power) / size - np.abs(expected)).max())
    assert gaps[1] < 1 / 256
    assert gaps[1] < gaps[0] / 6


@pytest.mark.parametrize("index", [976092902, 123456789])
def test_peak_sidelobes_equal_a_dense_grid(index):
    waveform = radcom.Waveform()
    pulse = theory.tones_and_phases(waveform, *waveform.encode(index))
    delay, doppler = np.arange(-2, 512) / 64, np.arange(-576, 577) / 64
    surface = np.abs(theory.ambiguity(*pulse, delay, doppler[:, None]))
    summits = (surface == ndimage.maximum_filter(surface, 3)) & (surface < 0.999) & (delay >= 0)
    found = theory.peak_sidelobes(*pulse)
    # A grid can only read a peak low.
    assert -1e-6 < found.beyond_subpulse - surface[:, delay >= 1].max() < 0.003
    assert -1e-6 < found.outside_main_lobe - surface[summits].max() < 0.007


def test_peak_sidelobes_of_known_pulses():
    assert theory.peak_sidelobes(np.arange(8), 0).beyond_subpulse == pytest.approx(7 / 8)
    first_sinc_lobe = theory.peak_sidelobes([0], 0)
    assert first_sinc_lobe.outside_main_lobe == pytest.approx(0.21723, abs=1e-5)
    assert first_sinc_lobe.beyond_subpulse == 0


@pytest.mark.parametrize("psk_order, beyond, outside", [(1, 0.329, 0.62), (4, 0.311, 0.58)])
def test_mean_sidelobe_levels(psk_order, beyond, outside):
    waveform = radcom.Waveform(psk_order=psk_order, first_tone=0)
    found = theory.sidelobe_distribution(waveform, 200, seed=0)
    for levels, expected in ((found.beyond_subpulse, beyond), (found.outside_main_lobe, outside)):
        standard_error = np.hypot(levels.std() / np.sqrt(200), 0.004)
        assert levels.mean() == pytest.approx(expected, abs=3 * standard_error)


@pytest.mark.parametrize(
    "arguments, name",
    [
        (([], [], 0, 0), "tones"),
        (([[0, 1]], 0, 0, 0), "tones"),
        ((["a"], 0, 0, 0), "tones"),
        (([0, 1], [0, 1, 2], 0, 0), "phases"),
        (([0, 1], [1j, 1], 0, 0), "phases"),
        (([0, 1], 0, np.nan, 0), "delay"),
        (([0, 1], 0, 0, np.inf), "doppler"),
        (([0, 1], 0, np.zeros(3), np.zeros(4)), "broadcast"),
        (([0, 1], 0, np.zeros(10**5), np.zeros((10**5, 1))), "at most"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        theory.ambiguity(*arguments)


def test_an_endless_sidelobe_search_is_refused():
    with pytest.raises(ValueError, match="time-bandwidth"):
        theory.peak_sidelobes(np.arange(256), 0)
