"""The channel block's statistics against closed forms."""

import contextlib
import tempfile
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import simulation
from link_bench import DEFAULT, Reception, array_source, random_packets, transmit
from scipy import special, stats

RATE = 1e6
WAVEFORM = radcom.Waveform(samp_rate=RATE)
LATENCY = 8
TDL = [name for name in simulation.PROFILES if name.startswith("tdl")]


def outputs(channel, samples):
    with contextlib.ExitStack() as stack:
        flowgraph, sinks = gr.top_block(), {}
        flowgraph.connect(array_source(samples), channel)
        for antenna in range(channel.output_signature().max_streams()):
            path = stack.enter_context(tempfile.NamedTemporaryFile()).name
            sinks[path] = blocks.file_sink(gr.sizeof_gr_complex, path)
            flowgraph.connect((channel, antenna), sinks[path])
        flowgraph.run()
        for sink in sinks.values():
            sink.close()
        rows = [np.fromfile(path, np.complex64) for path in sinks]
    return np.array([row[: min(map(len, rows))] for row in rows])


def through(samples, **settings):
    return outputs(simulation.multipath_channel(WAVEFORM, **settings), samples)


def gains(count, **settings):
    return through(np.ones(count + 200), **settings)[:, 200 : 200 + count]


def test_given_taps_are_a_convolution_to_the_last_echo():
    rng = np.random.default_rng(0)
    samples, taps = rng.normal(size=(2, 20_000)).ravel().view(complex), [[1, 0, 0.5j], [0, -2, 1]]
    for found, row in zip(through(samples, taps=taps, antennas=2), taps, strict=True):
        expected = np.convolve(samples, row)
        np.testing.assert_allclose(found[LATENCY:][: len(expected)], expected, atol=1e-5)


def test_fading_is_rayleigh_with_the_jakes_spectrum_and_antennas_are_independent():
    doppler = 2000
    found = gains(400_000, profile="rayleigh", doppler_hz=doppler, antennas=4)[:, ::25]
    np.testing.assert_allclose(found @ found.conj().T / found.shape[1], np.eye(4), atol=0.08)
    assert stats.kstest(abs(found.ravel()) ** 2, "expon").statistic < 0.015
    lags = np.arange(1, 40)
    correlation = [np.mean(found[:, lag:] * found[:, :-lag].conj()) for lag in lags]
    expected = special.j0(2 * np.pi * doppler * lags * 25 / RATE)
    np.testing.assert_allclose(correlation, expected, atol=0.04)
    # Rice's rate of rising through the RMS level.
    rises = np.sum(np.diff((abs(found) > 1).astype(int)) > 0) / (4 * 0.4)
    assert rises == pytest.approx(np.sqrt(2 * np.pi) * doppler / np.e, rel=0.05)


@pytest.mark.parametrize("profile", TDL)
def test_a_profile_has_unit_power_and_the_delay_spread_asked_for(profile):
    spread, spacing = 5, 160
    sounding = np.zeros((1500, spacing))
    # A smooth pulse, whose own spread adds to the channel's in squares.
    sounding[:, :17] = np.exp(-(((np.arange(17) - 8) / 2) ** 2) / 2)
    found = through(
        sounding.ravel(), profile=profile, delay_spread_s=spread / RATE, doppler_hz=1000, antennas=2
    )
    power = (abs(found[:, : sounding.size].reshape(-1, spacing)) ** 2).mean(axis=0)
    assert power.sum() == pytest.approx((sounding[0] ** 2).sum(), rel=0.04)
    variance = np.cov(np.arange(spacing), aweights=power, bias=True)
    assert np.sqrt(variance - 2) == pytest.approx(spread, rel=0.04)


@pytest.mark.parametrize(("profile", "factor_db"), [("tdl-d", 9.0), ("tdl-e", 9.3)])
def test_a_line_of_sight_has_its_rice_factor_and_doppler_shift(profile, factor_db):
    found = gains(200_000, profile=profile, delay_spread_s=0, doppler_hz=2000)[0]
    steady = found * np.exp(-2j * np.pi * 0.7 * 2000 / RATE * np.arange(len(found)))
    ratio = abs(steady.mean()) ** 2 / steady.var()
    assert 10 * np.log10(ratio) == pytest.approx(factor_db, abs=0.6)


def test_a_ray_turns_smoothly():
    found = gains(50_000, doppler_hz=100)[0]
    expected = found[0] * np.exp(2j * np.pi * 100 / RATE * np.arange(len(found)))
    np.testing.assert_allclose(found, expected, atol=7e-4)
    assert abs(found[0]) == pytest.approx(1, abs=4e-4)


def test_the_noise_gives_the_ratio_asked_for_on_each_antenna():
    found = through(np.zeros(100_000), snr_db=13, antennas=2)
    expected = np.eye(2) * WAVEFORM.samples_per_pulse / 10**1.3
    np.testing.assert_allclose(np.cov(found), expected, atol=0.04 * expected[0, 0])


def test_a_seed_gives_one_channel():
    settings = {"profile": "tdl-c", "doppler_hz": 300, "snr_db": 30, "delay_spread_s": 1e-6}
    first, again, other = (gains(30_000, seed=seed, **settings) for seed in (1, 1, 2))
    np.testing.assert_allclose(first, again, atol=1e-5)
    assert abs(first - other).mean() > 0.3


def test_the_receiver_reads_back_what_the_setters_were_given():
    channel = simulation.multipath_channel(DEFAULT, antennas=2)
    channel.set_snr_db(30)
    channel.set_carrier_offset_hz(-150e3)
    channel.set_clock_offset_ppm(40)
    packets = random_packets(2, 2000)
    result = Reception(outputs(channel, transmit(packets, pri=0)), pri=0)
    assert result.packets == packets
    found = result.metadata[-1]
    assert found["snr_db"] == pytest.approx(30, abs=0.7)
    assert found["carrier_offset_hz"] == pytest.approx(-150e3, abs=50)
    assert found["clock_offset_ppm"] == pytest.approx(40, abs=2)


def test_setters_give_the_channel_that_the_arguments_give():
    wanted = {"doppler_hz": 700, "delay_spread_s": 3e-6}
    channel = simulation.multipath_channel(WAVEFORM, profile="tdl-b", doppler_hz=5)
    channel.set_doppler_hz(wanted["doppler_hz"])
    channel.set_delay_spread_s(wanted["delay_spread_s"])
    samples = np.random.default_rng(1).normal(size=5000)
    expected = through(samples, profile="tdl-b", **wanted)
    np.testing.assert_allclose(outputs(channel, samples), expected, atol=1e-5)


def test_the_fading_does_not_jump_when_it_is_set_while_running():
    channel = simulation.multipath_channel(WAVEFORM, profile="tdl-a", delay_spread_s=0)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c([1] * 100, True)
    flowgraph.connect(source, blocks.throttle(8, RATE), blocks.head(8, 200_000), channel, sink)
    flowgraph.start()
    while sink.nitems_read(0) < 150_000:
        channel.set_doppler_hz(np.random.default_rng(sink.nitems_read(0)).uniform(50, 100))
        channel.set_delay_spread_s(0)
        time.sleep(0.005)
    flowgraph.wait()
    found = np.array(sink.data()[100:200_000])
    assert abs(np.diff(found)).max() < 4 * 2 * np.pi * 100 / RATE
    assert found.std() > 0.3


@pytest.mark.parametrize(
    "settings",
    [
        {"profile": "TDL-F"},
        {"snr_db": float("nan")},
        {"doppler_hz": -1},
        {"doppler_hz": RATE},
        {"delay_spread_s": 100, "profile": "tdl-a"},
        {"antennas": 0},
        {"carrier_offset_hz": RATE},
        {"clock_offset_ppm": -1e6},
        {"seed": -1},
        {"taps": []},
        {"taps": "strong"},
        {"taps": [1, float("inf")]},
        {"taps": [[1], [1]]},
        {"taps": [1], "profile": "tdl-a"},
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        simulation.multipath_channel(WAVEFORM, **settings)
