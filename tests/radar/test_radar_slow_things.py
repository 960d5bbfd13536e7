"""People who walk slowly, cross, stop and turn back, in rooms and in wind.

To save time the radio has a 32nd of the band, and everything is 32 times as far away. That keeps
the default map's speeds, times and levels.
"""

import numpy as np
import pytest
import world_model as world
from gnuradio import radcom
from gnuradio.radcom import simulation
from radar_reference import simulate

NARROW = 32
PULSES = world.PULSES // NARROW
WAVEFORM = radcom.Waveform(pri=world.PRI, samp_rate=world.FS / NARROW)
INTERVAL_S = world.PULSES * world.PRI / world.FS
RADIO = world.RADIO | {"offset_hz": NARROW * world.RADIO["offset_hz"]}
ROOM = [(2.0 + 0.7 * n, world.amplitude(25 + 7 * n % 20) * np.exp(2j * n * n)) for n in range(15)]


def sense(scatterers, seconds, map_db=46, static=ROOM, radio=RADIO, **settings):
    """With the scatterers together at `map_db` on the map, under 50 dB of leakage."""
    power = sum(abs(scatterer(0.0)[1]) ** 2 for scatterer in scatterers) / NARROW
    size = world.amplitude(map_db - world.MAP_GAIN_DB) / power**0.5

    def narrowed(scatterer):
        def at(t):
            start, (range_m, gain) = scatterer(0.0)[0], scatterer(NARROW * t)
            shown = start + (range_m - start) / NARROW
            return shown, size * gain * np.exp(-4j * np.pi * (range_m - shown) / world.WAVELENGTH)

        return at

    sent = world.train(round(seconds / INTERVAL_S) * PULSES + 1)
    echo = world.echo(sent, static=static, objects=list(map(narrowed, scatterers)), **radio)
    return sent, echo, radcom.sense(WAVEFORM, sent, echo, delays=32, **settings)


def only_track(results, after_s=0.5):
    """The rows of the one track, which must be there in every interval from `after_s` on."""
    tables = [tracks for _, _, tracks in results]
    settled = tables[round(after_s / INTERVAL_S) :]
    assert [len(table) for table in settled] == [1] * len(settled)
    assert set(np.concatenate(tables)["id"]) == {1}
    return np.concatenate(settled)


def paced(scatterers, times, paces):
    """The same walk, with its time running at these paces; a negative one goes back."""
    grid = np.arange(0, 8, 1e-4)
    clock = np.cumsum(np.interp(grid, times, paces)) * 1e-4
    return [lambda t, s=scatterer: s(np.interp(t, grid, clock)) for scatterer in scatterers]


@pytest.mark.parametrize("rate_mps", [-1.0, 0.5])
def test_a_walker_in_a_room(rate_mps):
    walker = world.walker(8.0, rate_mps, stride_hz=0.7 * abs(rate_mps) ** 0.5)
    rows = only_track(sense(walker, 1.5)[2])
    assert np.median(rows["range_rate_mps"]) == pytest.approx(rate_mps, abs=0.2)
    assert np.median(rows["range_m"]) / NARROW == pytest.approx(8, abs=3)


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_slowest_visible_speed_is_visible(sign):
    slowest = radcom.radar_geometry(WAVEFORM).slowest_speed_mps
    assert slowest < 0.25
    results = sense(world.point(45.0, sign * slowest, 0), 1, 25, world.clutter())[2]
    np.testing.assert_allclose(only_track(results)["range_rate_mps"], sign * slowest, atol=0.05)


def test_a_walker_who_crosses():
    def across(scatterer):
        return lambda t: (np.hypot(10, scatterer(t)[0] - 14), scatterer(t)[1])

    rows = only_track(sense([across(part) for part in world.walker(10.0, 1.4)], 5.5)[2])
    assert rows["range_rate_mps"][0] < -0.2
    assert rows["range_rate_mps"][-1] > 0.2


@pytest.mark.parametrize("pace", [-1, 1], ids=["turns back", "walks on"])
def test_a_walker_who_stops(pace):
    walk = paced(world.walker(45.0, 1.2), (1, 1.4, 1.9, 2.3), (1, 0, 0, pace))
    rows = only_track(sense(walk, 3.2, 40, world.clutter())[2])
    assert np.mean(rows["range_rate_mps"][-8:]) == pytest.approx(1.2 * pace, abs=0.3)


@pytest.mark.parametrize("range_m", [51.0, 61.0])
def test_a_faint_walker_is_neither_doubled_nor_hidden_by_its_image(range_m):
    # Removing phase noise mirrors it about half a subpulse, which is 60 m behind the leakage.
    only_track(sense(world.point(range_m, 1.3, 0), 1.2, 25, world.clutter())[2], after_s=0.7)


def test_in_strong_phase_noise_a_walker_is_not_hidden_by_an_image_in_its_own_cell():
    radio = RADIO | {"phase_deg": 1.5}
    only_track(sense(world.point(62.0, 1.3, 0), 3, 25, world.clutter(), radio)[2], after_s=2)


def test_what_is_learned_does_not_depend_on_the_threads():
    trees = world.windblown([(range_m, 1.0) for range_m in (30.0, 70.0, 100.0)])
    sent, echo, results = sense(trees + world.point(52.0, 1.3, -30), 1.2, 75, [], threads=1)
    # The trees are learned from nine looks, and then the track needs three hits.
    rows = only_track(results, after_s=12 * INTERVAL_S)
    assert np.median(rows["range_m"]) / NARROW == pytest.approx(52, abs=3)
    others = radcom.sense(WAVEFORM, sent, echo, delays=32, threads=3)
    for (_, *ours), (_, *theirs) in zip(results, others, strict=True):
        assert [table.tolist() for table in ours] == [table.tolist() for table in theirs]


def test_the_simulated_wind_makes_no_track():
    scene = simulation.Scene(
        leakage_db=50, clutter=10, clutter_range_m=(500, 6000), clutter_snr_db=(25, 40), wind_mps=5
    )
    sent = world.train(40 * PULSES + 1)
    echo = simulate(simulation.scene_simulator(scene, waveform=WAVEFORM), sent)
    results = radcom.sense(WAVEFORM, sent, echo, delays=32)
    assert not any(len(tracks) for _, _, tracks in results)


def test_a_synthesizers_spurs_make_no_targets():
    sent = world.train(6 * 512 + 1)
    time_s = np.arange(sent.size) / world.FS

    def spurs(cycles):
        phases = [np.cos(2 * np.pi * (hz * time_s + cycles)) for hz in (20.1e3, 42.3e3)]
        return world.cis(0.01 * sum(phases))

    # One mover is as fast as a spur's copies, but has no twin and no static echo under it.
    fast_mps = -20.1e3 * world.WAVELENGTH / 2
    movers = world.point(300, -12, -20) + world.point(900, fast_mps, -20)
    echo = world.echo(sent * spurs(0), objects=movers, phase_deg=0.4) * spurs(0.3)
    results = radcom.sense(radcom.Waveform(pri=world.PRI), sent, echo, pulses=512)
    assert np.mean([len(found) for _, found, _ in results]) < 2.5
    assert sorted(results[-1][2]["range_rate_mps"]) == pytest.approx([fast_mps, -12], abs=1)
