"""`profile=b210` has a B210's faults, as a program that knows nothing of gr-radcom meets them."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import virtual_radio

CARRIER = 5.8e9


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("b210")
    script = Path(__file__).with_name("probe_b210.py")
    done = virtual_radio.run([sys.executable, script], cwd=folder, module_path=False)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "facts.json").read_text()) | {
        path.stem: np.load(path) for path in folder.glob("*.npy")
    }


def lines_db(samples):
    """The level of each of 4,096 bins, against full scale."""
    return 20 * np.log10(np.abs(np.fft.fft(samples.reshape(-1, 4096).mean(0))) / 4096 + 1e-12)


def test_the_automatic_clock_wraps_the_shift(probed):
    np.testing.assert_allclose(probed["slow"], [[32e6, CARRIER]] * 2, atol=1)
    np.testing.assert_allclose(probed["wrapped"], [[20e6, CARRIER + 20e6]] * 2, atol=1)


def test_a_two_channel_streamer_moves_the_carrier_unless_the_clock_is_given(probed):
    moved = [[40e6, CARRIER], [10e6, CARRIER + 10e6]]
    np.testing.assert_allclose(probed["two_channels"], moved, atol=1)
    np.testing.assert_allclose(probed["fixed_clock"], [[20e6, CARRIER]] * 2, atol=1)


def test_gains_and_twelve_bits(probed):
    assert probed["gains"] == [[0, 89.75], [0, 76]]
    steps = probed["outside"].view(np.float32) * 2048
    np.testing.assert_array_equal(steps, np.round(steps))
    assert np.abs(np.diff(np.unique(steps))).min() == 1
    expected_db = 20 * np.log10(0.3) + (70 - 89.75) - 40 + 58
    assert lines_db(probed["outside"])[300] == pytest.approx(expected_db, abs=0.2)


def test_spur_and_image_follow_the_oscillator_and_leave_the_band_with_it(probed):
    inside, outside = lines_db(probed["inside"]), lines_db(probed["outside"])
    assert inside[200] - inside[300] == pytest.approx(-34.5, abs=1)
    assert inside[2 * 200 - 300] - inside[300] == pytest.approx(-35, abs=1)
    assert np.delete(outside, 300).max() - outside[300] < -65


def test_without_tracking_the_receiver_has_an_image_and_an_offset(probed):
    lines = lines_db(probed["untracked"])
    assert -39 < lines[-300] - lines[300] < -32
    assert lines[0] > -44


def test_a_receiver_that_streams_while_the_transmitter_calibrates_gets_a_spike_and_a_gap(probed):
    stamps, peak = probed["gaps_at_start"]
    assert stamps == 2
    assert peak > 0.99


def test_an_offset_from_tuning_without_a_streamer_takes_the_headroom(probed):
    assert probed["offset"].real.max() == pytest.approx(1 - 0.7, abs=0.001)
    assert probed["offset"].real.min() < -0.45


def test_the_receiver_has_the_specified_intercept_point(probed):
    lines = lines_db(probed["strong"])
    tone_dbm = lines[300] - 40 + 2
    assert tone_dbm + (lines[300] - lines[200]) / 2 == pytest.approx(-20, abs=0.5)


def test_two_synthesizers_add_their_phase_noise(probed):
    tone = probed["jitter"] * np.exp(-2j * np.pi * 300 / 4096 * np.arange(1 << 16))
    assert np.degrees(np.angle(tone / tone.mean()).std()) == pytest.approx(1.5 * 2**0.5, rel=0.06)


def test_the_amplifier_compresses_at_full_gain(probed):
    lines = lines_db(probed["loud"])
    # Two tones of amplitude a through x(1 - c|x|^2): products of c a^3, and tones of a - 3 c a^3.
    cubic = (0.105 + 0.03j) * 0.45**2
    expected_db = 20 * np.log10(abs(cubic / (1 - 3 * cubic)))
    np.testing.assert_allclose(lines[[200, 500]] - lines[300], expected_db, atol=0.3)


def test_an_odd_division_droops_and_the_analogue_filter_can_be_narrowed(probed):
    for name, division, comb in (("even", 8, 2), ("odd", 9, 9)):
        lines, x = lines_db(probed[name]), np.pi * np.array([900, 1500]) / 4096 / division
        droop_db = 160 * np.log10(np.sin(comb * x) / (comb * np.sin(x)))
        np.testing.assert_allclose(lines[[900, 1500]] - lines[0], droop_db, atol=0.4)
    lines = lines_db(probed["narrow"])
    butterworth_db = -10 * np.log10(1 + (4e6 * 1100 / 4096 / 0.7e6) ** 6)
    assert lines[1100] - lines[100] == pytest.approx(butterworth_db, abs=0.5)
