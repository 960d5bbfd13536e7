"""The receiver, told only the waveform, through GNU Radio's channel model and a NumPy one."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, radcom
from link_bench import (
    DEFAULT,
    PRI,
    Reception,
    gnuradio_channel,
    noise,
    noise_variance,
    numpy_channel,
    random_packets,
    transmit,
)

both_channels = pytest.mark.parametrize("channel", [numpy_channel, gnuradio_channel])
CORNERS = [(0.25, 100), (-0.25, 100), (0.25, -100), (-0.25, -100)]
ECHO = [1, 0, 0, 0, 0.501]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize(("channel", "runs"), [(numpy_channel, 8), (gnuradio_channel, 16)])
@pytest.mark.parametrize(("fec", "snr_db"), [("none", 22), ("rs", 17.5), ("ldpc", 15.5)])
def test_at_most_one_packet_in_a_hundred_is_lost(channel, runs, fec, snr_db, rng):
    packets = random_packets(25)
    samples = transmit(packets, fec=fec)
    offsets = [*CORNERS, *rng.uniform((-0.25, -100), (0.25, 100), (runs - 4, 2))]
    lost = sum(Reception(channel(samples, rng, snr_db, *each)).lost(packets) for each in offsets)
    assert lost <= runs * len(packets) / 100


def test_a_clean_channel_is_received_as_if_it_were_known(rng):
    """Paired with the ideal receiver on the same noise, where 0.3 dB loses half as many again."""
    packets = random_packets(300)
    sent = transmit(packets)
    received = sent + noise(rng, len(sent), noise_variance(DEFAULT, 20))
    truth, ideal = (
        np.hstack(DEFAULT.demodulate(each.reshape(-1, PRI)[:, :128])) for each in (sent, received)
    )
    wrong = (truth != ideal).any(axis=1).reshape(len(packets), -1)[:, -68:].any(axis=1).sum()
    result = Reception(received)
    assert result.counts["equalised_frames"] <= 3
    assert wrong > 40
    assert result.lost(packets) <= 1.25 * wrong


@pytest.mark.parametrize("pri", [0, PRI])
def test_noise_is_not_taken_for_echoes(pri, rng):
    waveform, packets = radcom.Waveform(8, 8), random_packets(60, 10)
    sent = transmit(packets, waveform, pri, "ldpc")
    counts = Reception(
        sent + noise(rng, len(sent), noise_variance(DEFAULT, 21)), waveform, pri
    ).counts
    assert counts["headers"] >= 59
    assert counts["equalised_frames"] <= 1


def test_one_receiver_takes_every_coding(rng):
    packets = random_packets(6)
    codings = ["none", "ldpc", "rs", "ldpc", "ldpc", "none"]
    frames = [transmit([each], fec=fec) for each, fec in zip(packets, codings, strict=True)]
    result = Reception(numpy_channel(np.concatenate(frames), rng, 25, 0.2, 50))
    assert result.packets == packets
    assert [each["fec"] for each in result.metadata] == codings


# In each of these, noise gives one preamble a poor gain for a tone at the band's edge.
@pytest.mark.parametrize("seed", [20, 40, 70])
def test_a_poor_first_channel_estimate_does_not_run_away(seed):
    rng, packets = np.random.default_rng(seed), random_packets(25, seed=seed)
    offsets = rng.uniform(-0.25, 0.25), rng.uniform(-100, 100)
    assert (
        Reception(numpy_channel(transmit(packets, fec="rs"), rng, 19, *offsets)).packets == packets
    )


@both_channels
def test_the_longest_packet(channel, rng):
    packets = random_packets(1, 65535)
    samples = transmit(packets)
    for offsets in CORNERS[1:3]:
        assert Reception(channel(samples, rng, 30, *offsets)).packets == packets


@both_channels
def test_a_second_path(channel, rng):
    packets = random_packets(10)
    samples = transmit(packets)
    for turn, offsets in enumerate(2 * CORNERS):
        taps = np.multiply(ECHO, [1, 1, 1, 1, np.exp(2j * np.pi * turn / 8)])
        assert Reception(channel(samples, rng, 30, *offsets, taps=taps)).packets == packets


def test_two_antennas_gain_two_and_a_half_decibels(rng):
    packets = random_packets(150)
    samples = transmit(packets)
    one, two = (
        Reception(numpy_channel(samples, rng, snr_db, 0.2, -80, antennas=antennas)).lost(packets)
        for antennas, snr_db in ((1, 20), (2, 17.5))
    )
    assert 0 < two < one


@pytest.mark.parametrize("pulsed", [True, False])
@pytest.mark.parametrize(
    "arguments",
    [
        *[(tones, order) for tones in (16, 64) for order in (1, 2, 8)],
        *[(8, 1), (8, 2), (8, 8), (8, 16), (2, 1), (2, 4), (3, 3), (7, 4, 19)],
        *[(8, 4, 40, 2), (8, 4, 64, 4), (8, 4, 32, 1, 2), (8, 4, 256), (8, 4, 16, 1, None, False)],
    ],
    ids=str,
)
def test_other_waveforms(arguments, pulsed, rng):
    waveform = radcom.Waveform(*arguments)
    pri = 2 * waveform.samples_per_pulse if pulsed else 0
    packets = random_packets(3, 256 if waveform.tones > 7 else 40)
    samples = np.concatenate(
        [transmit(packets[:2], waveform, pri), transmit(packets[2:], waveform, pri, "ldpc")]
    )
    distance = 1 - np.cos(2 * np.pi / max(waveform.psk_order, 4))
    snr_db = 10 * np.log10(50 * waveform.tones / distance)
    for channel, (carrier, ppm) in zip(
        (numpy_channel, gnuradio_channel), CORNERS[1:3], strict=True
    ):
        received = channel(
            samples, rng, snr_db, carrier / waveform.tone_step, ppm, waveform=waveform
        )
        assert Reception(received, waveform, pri).packets == packets


@pytest.mark.parametrize("arguments", [(8, 4), (2, 1, 2), (8, 64, 8), (256, 64)], ids=str)
@pytest.mark.parametrize("gap", [0, 1, 1001])
def test_a_lone_frame_that_fills_the_stream(arguments, gap):
    waveform = radcom.Waveform(*arguments)
    pri = waveform.samples_per_pulse + gap
    samples = transmit([b"x"], waveform, pri)
    assert Reception(samples[: len(samples) - gap], waveform, pri).packets == [b"x"]


def test_metadata_tells_the_truth(rng):
    samples = np.pad(transmit(random_packets(1, 2000)), (12345, 0))
    samples = samples * np.exp(2j * np.pi * 0.01 * np.arange(len(samples)))
    samples += noise(rng, len(samples), noise_variance(DEFAULT, 25))
    stamp = pmt.make_tuple(pmt.from_uint64(100), pmt.from_double(0.5))
    tags = [gr.python_to_tag({"offset": 345, "key": pmt.intern("rx_time"), "value": stamp})]
    (found,) = Reception(samples, tags=tags).metadata
    assert found["start_sample"] == pytest.approx(12345, abs=0.1)
    assert found["time_s"] == pytest.approx(100.5 + 12000 / 20e6, abs=0.1 / 20e6)
    assert found["snr_db"] == pytest.approx(25, abs=0.3)
    assert found["carrier_offset_hz"] == pytest.approx(200e3, abs=10)
    (found,) = Reception(numpy_channel(samples, rng, 99, ppm=-60)).metadata
    assert found["clock_offset_ppm"] == pytest.approx(-60, abs=1)


def test_time_is_exact_on_an_epoch_clock():
    seconds, start = 1_800_000_000, 3001
    stamp = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.9999))
    tags = [gr.python_to_tag({"offset": 0, "key": pmt.intern("rx_time"), "value": stamp})]
    (found,) = Reception(np.pad(transmit([b"x"]), (start, 0)), tags=tags).metadata
    fraction = 0.9999 + start / 20e6 - 1
    assert found["time_whole_s"] == seconds + 1
    assert found["time_fraction_s"] == pytest.approx(fraction, abs=0.01 / 20e6)
    assert found["time_s"] == seconds + 1 + fraction


def iq_imbalance(samples):
    return samples.real + 1.15j * (samples.imag * np.cos(0.15) + samples.real * np.sin(0.15))


def hard_clipping(samples):
    return np.clip(samples.real, -0.4, 0.4) + 1j * np.clip(samples.imag, -0.4, 0.4)


FAULTS = {
    "dc": lambda samples: samples + (0.4 - 0.3j),
    "dc 30 dB above the pulses": lambda samples: samples + 31j,
    "iq imbalance": iq_imbalance,
    "clipping": hard_clipping,
    "tiny gain": lambda samples: samples * 1e-14,
    "huge gain": lambda samples: samples * 1e14,
    "phase noise": lambda samples: samples
    * np.exp(1j * np.random.default_rng(0).normal(0, 0.003, len(samples)).cumsum()),
    "carrier drift": lambda samples: samples * np.exp(1e-9j * np.arange(len(samples)) ** 2),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("order", "pri"), [(4, PRI), (1, 0)])
def test_front_end_faults(fault, order, pri, rng):
    waveform, packets = radcom.Waveform(8, order), random_packets(10)
    samples = transmit(packets, waveform, pri)
    samples = samples * np.exp(2j * np.pi * 0.004 * np.arange(len(samples)))
    samples += noise(rng, len(samples), noise_variance(waveform, 27))
    assert Reception(FAULTS[fault](samples), waveform, pri).packets == packets


@pytest.mark.parametrize("pri", [0, PRI])
@pytest.mark.parametrize("dropped", [1, 16, 100, 256, 5120])
def test_recovers_by_the_frame_after_dropped_samples(pri, dropped, rng):
    packets = random_packets(3)
    samples = transmit(packets, pri=pri)
    third = len(samples) // 3
    for at in (third + 300, third + 1500, 2 * third - dropped - 200):
        received = numpy_channel(np.delete(samples, slice(at, at + dropped)), rng, 26, 0.1, 30)
        assert {packets[0], packets[2]} <= set(Reception(received, pri=pri).packets)


def test_frames_of_very_different_strength_back_to_back(rng):
    packets = random_packets(4)
    frames = transmit(packets).reshape(4, -1) * np.array([[1], [0.01], [1], [0.01]])
    received = frames.ravel() + noise(rng, frames.size, noise_variance(DEFAULT, 70))
    assert Reception(received).packets == packets


def test_nan_and_infinity_are_counted():
    packets = random_packets(3)
    samples = transmit(packets)
    samples[[100, 30_000, 30_001]] = np.nan, np.inf, 1e30
    result = Reception(samples)
    assert result.packets == packets
    assert result.counts["bad_values"] == 3


def test_buffer_cuts_change_nothing(rng):
    received = numpy_channel(transmit(random_packets(8, 40), fec="rs"), rng, 17, 0.2, 50)
    received = np.delete(received, slice(20_000, 26_000))
    whole, *others = (Reception(received, max_items=size) for size in (10_000_000, 1001, 13))
    assert whole.packets
    for other in others:
        assert (other.packets, other.metadata, other.counts) == (
            whole.packets,
            whole.metadata,
            whole.counts,
        )


def test_noise_yields_no_packet():
    flowgraph, receiver = gr.top_block(), radcom.receiver(DEFAULT, PRI)
    source = analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1.0, 1, 1 << 16)
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, 10**8), receiver)
    flowgraph.run()
    counts = receiver.counts()
    assert counts.pop("samples") == 10**8
    assert not any(counts.values())
