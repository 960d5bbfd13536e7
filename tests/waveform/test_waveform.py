import itertools
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import radcom
from hypothesis import given, settings
from hypothesis import strategies as st


def slow_encode(index, tones, order):
    rank, digits = divmod(index, order**tones)
    unused, permutation = list(range(tones)), []
    for left in reversed(range(tones)):
        position, rank = divmod(rank, math.factorial(left))
        permutation.append(unused.pop(position))
    return permutation, [digits // order**place % order for place in reversed(range(tones))]


def test_the_papers_example():
    permutation, phases = radcom.Waveform().encode(976092902)
    assert permutation.tolist() == [2, 7, 5, 0, 4, 1, 6, 3]
    assert phases.tolist() == [3, 3, 3, 2, 3, 2, 1, 2]


@pytest.mark.parametrize(("tones", "bits"), [(8, 31), (16, 76), (32, 181), (64, 423)])
def test_bits_per_pulse(tones, bits):
    assert radcom.Waveform(tones, 4).bits_per_pulse == bits


@pytest.mark.parametrize(("tones", "order"), [(2, 1), (3, 3), (4, 2), (6, 1)])
@pytest.mark.parametrize("permute", [True, False])
def test_order_is_that_of_itertools(tones, order, permute):
    waveform = radcom.Waveform(tones, order, permute=permute)
    orders = itertools.permutations(range(tones)) if permute else [tuple(range(tones))]
    pulses = list(itertools.product(orders, itertools.product(range(order), repeat=tones)))
    for index, pulse in enumerate(pulses):
        assert tuple(map(tuple, waveform.encode(index))) == pulse
        assert waveform.decode(*pulse) == index
    assert waveform.bits_per_pulse == len(pulses).bit_length() - 1
    for index in (-1, len(pulses), 1 << 5000):
        with pytest.raises(ValueError, match="index"):
            waveform.encode(index)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.integers(2, 256) | st.integers(2, 24), st.integers(1, 64), st.randoms(use_true_random=False)
)
def test_mapping_at_any_size(tones, order, random):
    waveform, count = radcom.Waveform(tones, order), math.factorial(tones) * order**tones
    assert waveform.bits_per_pulse == count.bit_length() - 1
    for index in (random.randrange(count), count - 1):
        expected = slow_encode(index, tones, order)
        assert tuple(digits.tolist() for digits in waveform.encode(index)) == expected
        assert waveform.decode(*expected) == index


@pytest.mark.parametrize(
    "arguments", [(8, 4), (5, 3, 23, 2, -4.25), (8, 64, 16, 1, 0), (256, 7), (2, 1, 2)]
)
def test_samples_follow_the_formula(arguments):
    waveform, rng = radcom.Waveform(*arguments), np.random.default_rng(0)
    length = waveform.samples_per_subpulse
    orders = rng.random((3, waveform.tones)).argsort()
    phases = rng.integers(waveform.psk_order, size=orders.shape)
    frequencies = waveform.first_tone + waveform.tone_step * orders
    cycles = (
        frequencies[..., None] * np.arange(length) / length + phases[..., None] / waveform.psk_order
    )
    samples = waveform.modulate(orders, phases)
    assert samples.dtype == np.complex64
    np.testing.assert_allclose(samples, np.exp(2j * np.pi * cycles).reshape(3, -1), atol=1e-6)


def test_defaults_centre_the_band_at_half_the_rate():
    waveform = radcom.Waveform(6, 2, tone_step=3)
    assert waveform.samples_per_subpulse == 36
    assert waveform.tone_frequencies.tolist() == [-7.5, -4.5, -1.5, 1.5, 4.5, 7.5]
    assert pickle.loads(pickle.dumps(waveform)) == waveform != radcom.Waveform()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"tones": 1}, "tones"),
        ({"tones": 257}, "tones"),
        ({"tones": 8.5}, "tones"),
        ({"tones": 10**30}, "tones"),
        ({"tones": float("nan")}, "tones"),
        ({"psk_order": 0}, "psk_order"),
        ({"psk_order": 65}, "psk_order"),
        ({"tone_step": 0}, "tone_step"),
        ({"tone_step": 2**40}, "tone_step"),
        ({"samples_per_subpulse": 2**31}, "samples_per_subpulse"),
        ({"samples_per_subpulse": 7}, "alias"),
        ({"first_tone": 1}, "alias"),
        ({"first_tone": -8.5}, "alias"),
        ({"first_tone": float("nan")}, "first_tone"),
    ],
)
def test_bad_parameters_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        radcom.Waveform(**arguments)


@pytest.mark.parametrize(
    ("permutation", "phases"),
    [
        ([0, 1, 1], [0, 0, 0]),
        ([0, 1, 258], [0, 0, 0]),
        ([0, 1, 2], [0, 2, 0]),
        ([0, 1, 2], [0, -1, 0]),
        ([0, 1, 2], [0, 0.5, 0]),
        ([0, 1], [0, 0]),
        ([0, 1, 2], [[0, 0, 0], [0, 0, 0]]),
    ],
)
def test_what_is_no_pulse_is_refused(permutation, phases):
    waveform = radcom.Waveform(3, 2)
    for call in (waveform.modulate, waveform.decode):
        with pytest.raises(ValueError, match="permutation|phases"):
            call(permutation, phases)


def test_import_is_light():
    code = "import sys; from gnuradio import radcom; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gnuradio.radcom" in loaded
    assert not {"PyQt5", "matplotlib", "gnuradio.uhd", "dask", "scipy"} & set(loaded)
