"""The receiver in multipath, motion and interference; benchmarks/link_losses.py goes further."""

import link_channels as channels
import numpy as np
import pytest
from gnuradio import radcom
from link_bench import PRI, Reception, numpy_channel, random_packets, transmit

PACKETS = random_packets(100)


@pytest.fixture
def rng():
    return np.random.default_rng(12)


@pytest.fixture(scope="module")
def coded():
    return transmit(PACKETS, fec="rs")


def faded(samples, rng, snr_db, *fading, frames=100, antennas=1):
    rows = [channels.fade(samples, rng, frames, *fading) for _ in range(antennas)]
    return channels.add_noise(channels.shift(np.array(rows), 100e3), rng, snr_db)


# A short delay spread has the deepest fades, and a loss so near the limit that it needs more runs.
@pytest.mark.parametrize(
    ("spread_ns", "doppler_hz", "runs"),
    [(30, 30, 1), (30, 1200, 2), (1000, 30, 1), (1000, 1200, 1)],
)
def test_fading_loses_at_most_three_in_a_hundred(spread_ns, doppler_hz, runs, coded, rng):
    received = (faded(coded, rng, 35, model, spread_ns, doppler_hz) for model in runs * "AC")
    assert np.mean([Reception(each).lost(PACKETS) for each in received]) <= 3


def test_long_packets_outlast_the_fading(rng):
    packets = random_packets(6, 4096)
    received = faded(transmit(packets, fec="rs"), rng, 35, "A", 100, 300, frames=6)
    assert Reception(received).packets == packets


def test_two_antennas_need_ten_decibels_less(coded, rng):
    rows = faded(coded, rng, 25, "A", 30, 600, antennas=2)
    assert Reception(rows).lost(PACKETS) <= 3
    assert Reception(rows[0]).lost(PACKETS) > 15


def test_a_noisy_antenna_does_no_harm(rng):
    packets = PACKETS[:20]
    sent = transmit(packets)
    rows = [channels.add_noise(sent, rng, snr_db) for snr_db in (24, 15)]
    assert Reception(rows).packets == packets


def test_soft_decoding_gains_in_fading_too(coded, rng):
    soft = transmit(PACKETS, fec="ldpc")
    hard, soft = (Reception(faded(each, rng, 22, "C", 300, 100)) for each in (coded, soft))
    assert soft.lost(PACKETS) < hard.lost(PACKETS) / 2


@pytest.mark.parametrize(
    ("pri", "delay"), [(PRI, 110), (PRI, -110), (512, 350), (160, 40), (0, 3), (0, 40)]
)
def test_a_strong_echo_is_equalised(pri, delay, rng):
    packets = PACKETS[:6]
    taps = np.r_[1, np.zeros(abs(delay) - 1), 0.7j][:: np.sign(delay)]
    received = numpy_channel(transmit(packets, pri=pri), rng, 32, 0.2, -80, taps)
    result = Reception(received, pri=pri)
    assert result.packets == packets
    assert result.counts["equalised_frames"] == len(packets)
    snr_db = np.mean([each["snr_db"] for each in result.metadata])
    assert snr_db == pytest.approx(32 + 10 * np.log10(np.sum(abs(taps) ** 2)), abs=2)


@pytest.mark.parametrize(
    "arguments",
    [(16, 4), (8, 1), (8, 8), (4, 4), (8, 4, 64), (8, 4, 32, 2), (8, 4, 32, 1, 2)],
    ids=str,
)
def test_other_waveforms_are_equalised(arguments, rng):
    waveform, packets = radcom.Waveform(*arguments), random_packets(3, 100)
    pri = 2 * waveform.samples_per_pulse
    taps = np.r_[1, np.zeros(waveform.samples_per_subpulse // 2), 0.7j]
    sent = transmit(packets, waveform, pri)
    received = numpy_channel(sent, rng, 42, 0.1, 50, taps, waveform)
    assert Reception(received, waveform, pri).packets == packets


def test_the_clock_is_followed_through_echoes(rng):
    packets = random_packets(1, 16_000)
    result = Reception(numpy_channel(transmit(packets), rng, 32, 0.1, 100, [1, 0, 0, 0.8j, 0.4]))
    assert result.packets == packets
    assert result.metadata[0]["clock_offset_ppm"] == pytest.approx(100, abs=5)


def test_an_echo_that_appears_within_a_frame(rng):
    packets = random_packets(1, 4000)
    sent = transmit(packets, fec="rs")
    echo = np.roll(sent, 5) * np.clip(np.linspace(-0.2, 1.2, len(sent)), 0, 0.9)
    result = Reception(channels.add_noise(sent + echo, rng, 30))
    assert result.packets == packets
    assert result.counts["equalised_frames"] == 1


@pytest.mark.parametrize("kind", channels.INTERFERENCE)
def test_interference_loses_at_most_one_in_a_hundred(kind, coded, rng):
    received = channels.add_noise(channels.shift(coded, -200e3), rng, 25)
    result = Reception(channels.INTERFERENCE[kind](received, rng))
    assert result.lost(PACKETS) <= 1
    notched = kind in ("a carrier", "200 kHz of noise")
    assert (result.counts["notched_samples"] > 0.99 * len(coded)) == notched
    assert (50e3 < result.status["notched_hz"] < 400e3) == notched
    if kind == "10 µs bursts":
        assert 0.01 < result.counts["blanked_samples"] / len(coded) < 0.02


@pytest.mark.parametrize("fec", ["rs", "ldpc"])
def test_a_step_anywhere_in_a_frame(fec, rng):
    """Preamble and header included, both within pulses and between them."""
    packets = random_packets(120, 20)
    frames = channels.add_noise(transmit(packets, fec=fec), rng, 25).reshape(len(packets), -1)
    places = np.linspace(0, frames.shape[1], len(packets))[:, None]
    frames *= np.where(np.arange(frames.shape[1]) < places, 1, 2 * np.exp(1j * np.pi / 3))
    assert Reception(frames.ravel()).lost(packets) <= 1


def test_a_long_packet_outlasts_many_steps(rng):
    packets = random_packets(2, 4096)
    received = channels.add_noise(transmit(packets, fec="rs"), rng, 25)
    assert Reception(channels.gain_steps(received, rng)).packets == packets


def test_the_notch_follows_a_carrier_that_comes_and_goes(coded, rng):
    received = channels.add_noise(coded[: len(coded) // 5], rng, 25)
    during = slice(len(received) // 4, len(received) // 2)
    received[during] = channels.carrier(received[during], rng)
    result = Reception(received)
    assert result.lost(PACKETS[:20]) <= 1
    assert result.counts["notched_samples"] / len(received) == pytest.approx(0.25, abs=0.04)
    assert result.status["notched_hz"] == 0


def test_buffer_cuts_change_nothing(coded, rng):
    received = faded(coded[: len(coded) // 25], rng, 30, "C", 300, 600, frames=4)[0] + 0.5
    received[30_000:70_000] = channels.carrier(received[30_000:70_000], rng)
    received = channels.bursts(received, rng)
    whole, *others = (Reception(received, max_items=size) for size in (10_000_000, 1001, 13))
    assert whole.packets
    assert all(whole.counts[key] for key in ("blanked_samples", "notched_samples"))
    for other in others:
        assert (other.metadata, other.counts) == (whole.metadata, whole.counts)
