"""Figures for tracks, angles and micro-Doppler. Run this file for the manual's, in three minutes.

Scenes are played `hurry` times faster, to intervals that much shorter, which keeps their map.
"""

import sys
import tempfile
from collections import Counter

import numpy as np
import world_model as world
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings
from radar_reference import run_to_end
from radar_trials import Trial
from scipy import optimize

WAVEFORM = radcom.Waveform(pri=world.PRI)
HURRY = 4


def objects(seed=0):
    """By name: the scatterers, and how many objects they are."""
    walker, car = (
        lambda *place, make=make, **more: make(*place, seed=seed + len(place), **more)
        for make in (world.walker, world.car)
    )
    return {
        "walker": (walker(), 1),
        "car": (car(), 1),
        "braking car": (car(100.0, 20.0, -8.0), 1),
        "stop and go": (world.stop_and_go(), 1),
        "stands for a second": (world.stop_and_go(times=(0.3, 0.5, 1.5, 1.7)), 1),
        "fan": (world.fan(), 1),
        "two walkers": (walker(45.0) + walker(70.0, 1.4), 2),
        "cars meeting": (car(120.0, 12.0, 0.0) + car(96.0, -12.0, 0.0, 10.0), 2),
        "cars overtaking": (car(135.0, 25.0, 0.0) + car(120.0, 10.0, 0.0, 10.0), 2),
    }


def scene(scatterers, intervals, hurry=1, seed=0, radio=None, **more):
    """The samples sent and received, with each scatterer as strong on the map as at full length."""

    def hurried(scatterer):
        def at(t):
            range_m, gain = scatterer(hurry * t)
            return range_m, gain * hurry**0.5

        at.angle_deg = getattr(scatterer, "angle_deg", 0)
        return at

    radio = dict(radio or {})
    for rate in radio.keys() & {"offset_hz", "drift_db_per_s"}:
        radio[rate] *= hurry
    sent = world.train(intervals * world.PULSES // hurry, seed + 1)
    moving = [hurried(scatterer) for scatterer in scatterers]
    return sent, world.echo(sent, objects=moving, seed=seed + 9, **radio | more)


def follow(scatterers, intervals=39, hurry=1, **more):
    """Each interval's detections and tracks, at the scene's own times and speeds."""
    sent, echo = scene(scatterers, intervals, hurry, **more)
    echoes, step = np.atleast_2d(echo), sent.size // intervals
    if hurry == 1:
        return [tables for _, *tables in radcom.sense(WAVEFORM, sent, echo)]
    radar = radcom.radar(
        WAVEFORM, center_freq=hurry * world.FC, pulses=step // world.PRI, channels=len(echoes)
    )
    flowgraph, store = gr.top_block(), blocks.message_debug()
    with tempfile.TemporaryDirectory() as folder:
        # A gap before each interval puts it at its own time.
        with recordings.Writer(f"{folder}/all", world.FS, channels=1 + len(echoes)) as writer:
            for n, part in enumerate(np.split(np.vstack([sent, echoes]), intervals, axis=1)):
                writer.mark_gap((2 * n * hurry + hurry - 1) * step // 2)
                writer.write(part)
        source = recordings.source(f"{folder}/all")
        for port in range(1 + len(echoes)):
            flowgraph.connect((source, port), (radar, port))
        for port in ("detections", "tracks"):
            flowgraph.msg_connect(radar, port, store, "store")
        run_to_end(flowgraph)
    tables = [radcom.table_from_pdu(store.get_message(n)) for n in range(store.num_messages())]
    return list(zip(tables[::2], tables[1::2], strict=True))


def angle_bound_deg(channels, map_db, angle_deg, spacing=0.5):
    """The Cramer-Rao bound, for a target `map_db` over the noise of each channel's Hann map."""
    step_variance = 6 / (1.5 * 10 ** (map_db / 10) * channels * (channels**2 - 1))
    return np.degrees(step_variance**0.5 / (2 * np.pi * spacing * np.cos(np.radians(angle_deg))))


def antenna_echoes(trial, channels, targets, spacing=0.5, gains=1):
    """For targets given as (delay, Doppler rows, dB on the map, angle)."""
    gain_db = 10 * np.log10(trial.pulses * world.PULSE / 1.5)
    seed = trial.random.integers(2**31)
    echoes = world.noise(channels * trial.sent.size, seed).reshape(channels, -1)
    for delay, rows, map_db, angle_deg in targets:
        steering = world.cis(
            2 * np.pi * spacing * np.sin(np.radians(angle_deg)) * np.arange(channels)
        )
        echoes += np.outer(steering, trial.mover(delay, rows, map_db - gain_db))
    return echoes * np.reshape(gains, (-1, 1))


def angle_errors(channels, map_db, trials, pulses=64):
    """Errors over the bound, and over the stated uncertainty, at angles up to 60 degrees."""
    rows = []
    for seed in range(trials):
        trial = Trial(seed, pulses=pulses)
        (delay, doppler), angle = trial.place(), trial.random.uniform(-60, 60)
        echoes = antenna_echoes(trial, channels, [(delay, doppler, map_db, angle)])
        found = trial.sense(echoes)[1][0]
        error = found["angle_deg"] - angle
        rows.append(
            (error / angle_bound_deg(channels, map_db, angle), error / found["angle_std_deg"])
        )
    return np.sqrt(np.mean(np.square(rows), axis=0))


def angle_errors_with_a_radio(intervals, hurry=1, seed=0):
    """In degrees, of three 30 dB movers on two channels."""
    places = [(300.0, -12.0, 40.0), (150.0, 5.0, -25.0), (45.0, 1.4, 10.0)]
    movers = [
        scatterer
        for range_m, rate, angle in places
        for scatterer in world.at_angle(world.point(range_m, rate, 30 - world.MAP_GAIN_DB), angle)
    ]
    results = follow(movers, intervals, hurry, seed=seed, radio=world.RADIO, channels=2)
    found = np.concatenate([detections for detections, _ in results])
    return [
        found["angle_deg"][
            (abs(found["range_m"] - range_m - rate * found["time_s"]) < 8)
            & (abs(found["range_rate_mps"] - rate) < 0.5)
        ]
        - angle
        for range_m, rate, angle in places
    ]


def fitted_sine(times, values, low_hz, high_hz):
    """The frequency and amplitude of the sinusoid that fits best."""

    def fit(hz):
        turn = 2 * np.pi * hz * times
        basis = np.column_stack([np.cos(turn), np.sin(turn), np.ones_like(turn)])
        weights, left = np.linalg.lstsq(basis, values, rcond=None)[:2]
        return left[0], np.hypot(*weights[:2])

    grid = np.linspace(low_hz, high_hz, 200)
    rough = min(grid, key=lambda hz: fit(hz)[0])
    near = rough + np.array([-1, 1]) * (grid[1] - grid[0])
    hz = optimize.minimize_scalar(lambda hz: fit(hz)[0], bounds=near, method="bounded").x
    return hz, fit(hz)[1]


def gait(intervals=48, hurry=1, **more):
    """A walker's torso speed, top speed and stride rate, from the spectrogram of its track."""
    sent, echo = scene(world.walker(), intervals, hurry, **more)
    found = radcom.micro_doppler(
        WAVEFORM, sent, echo, center_freq=hurry * world.FC, pulses=world.PULSES // hurry
    )
    power, rates = found.power.astype(float), found.range_rate_mps
    clear = power * (power > power.max() / 300)
    mean = clear @ rates / clear.sum(axis=1)
    spread = np.sqrt(clear @ rates**2 / clear.sum(axis=1) - mean**2)
    # The limbs spread out twice in each stride.
    steps_hz = fitted_sine(hurry * found.time_s, spread, 0.8, 3)[0]
    return np.median(rates[power.argmax(axis=1)]), rates[clear.any(axis=0)].max(), steps_hz / 2


def breath(intervals=115, hurry=1, range_m=15.0, **more):
    """The rate in hertz and the depth in millimetres, with the radio's impairments."""
    sent, echo = scene(world.breathing(range_m), intervals, hurry, radio=world.RADIO, **more)
    found = radcom.micro_doppler(
        WAVEFORM, sent, echo, pulses=world.PULSES // hurry, focus_range_m=range_m
    )
    return fitted_sine(hurry * found.time_s, found.displacement_mm(), 0.1, 0.6)


def print_tracks(seeds=1):
    for seed in range(seeds):
        for name, (scatterers, count) in objects(seed).items():
            results = follow(scatterers, hurry=HURRY, seed=seed, radio=world.RADIO)
            ids = Counter(int(number) for _, tracks in results for number in tracks["id"])
            print(f"{name} ({count}), seed {seed}: intervals by id {dict(ids)}", flush=True)


def print_angles():
    for channels in (2, 4):
        for map_db in (20, 50):
            bound, stated = angle_errors(channels, map_db, 300)
            print(f"{channels} channels, {map_db} dB: {bound:.2f} x bound, {stated:.2f} x stated")
    errors = angle_errors_with_a_radio(40, HURRY)
    print(
        "30 dB with the simulated radio:",
        [f"{np.mean(e**2) ** 0.5:.2f} deg of {len(e)}" for e in errors],
    )


def print_motion():
    print(
        "torso {:.2f} m/s, feet {:.2f} m/s, stride {:.3f} Hz".format(
            *gait(hurry=HURRY, radio=world.RADIO)
        )
    )
    print("breathing {:.3f} Hz, {:.2f} mm".format(*breath(hurry=2 * HURRY)))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("tracks", "angles", "motion"):
        globals()[f"print_{part}"]()
