"""The radar on a simulated radio and in a street: named scenes of world_model, and their scores."""

from dataclasses import dataclass, field

import link_bench
import numpy as np
import world_model as world
from gnuradio import radcom
from radar_reference import floor_db

INTERVAL = world.PULSES * world.PRI
ROW_MPS = world.WAVELENGTH / 2 * world.FS / INTERVAL
# (m, m/s, dB per sample): 60 dB on the map.
LOUD_MOVER = (150.0, 7.0, 60 - world.MAP_GAIN_DB)


@dataclass
class Case:
    """What is added to the leakage, the clutter and the two probes."""

    radio: dict = field(default_factory=dict)
    probe_db: float = 20
    movers: list = field(default_factory=list)
    interference: object = None
    wind: bool = False
    # Objects that are neither looked for nor counted as false, as (scatterers, m, highest m/s).
    bystanders: list = field(default_factory=list)


CASES = {
    "ideal": Case(),
    "radio": Case(world.RADIO),
    "radio, 1.5 degrees": Case(world.RADIO | {"phase_deg": 1.5}, probe_db=25),
    "radio, 30 kHz loop": Case(world.RADIO | {"loop_hz": 30e3}),
    "radio, 300 kHz loop": Case(world.RADIO | {"loop_hz": 300e3}),
    "radio, 60 dB mover": Case(world.RADIO, movers=[LOUD_MOVER]),
    "3 Hz error": Case({"offset_hz": 3.0}),
    "compression": Case({"im3_dbc": -25.0}),
    "Wi-Fi": Case(interference=lambda count, seed: world.wifi(count, seed=seed)),
    "carrier": Case(interference=lambda count, seed: world.spur(count)),
    "LO offset": Case({"lo_offset_hz": 2e6}),
    "20 movers": Case(movers=world.movers(20)),
    "35 movers": Case(movers=world.movers(35)),
    "wind": Case(wind=True),
    "everything": Case(
        world.RADIO,
        interference=lambda count, seed: world.wifi(count, seed=seed),
        wind=True,
        bystanders=[
            (world.fan(), 15, 16),
            (world.walker(120.0), 120, 6),
            (world.car(200.0), 190, 32),
        ],
    ),
}


def frames(fec, count, seed, period):
    """What the link sends of random packets, in place of the world's own random pulses."""
    random = np.random.default_rng(seed)
    # No packet of 256 bytes takes fewer than 64 pulses.
    packets = [random.bytes(256) for _ in range(count // period // 64)]
    return link_bench.transmit(packets, pri=period, fec=fec)[:count]


def streams(case, intervals, seed=0, period=world.PRI, fec=None):
    """Seed 0 has the world's own clutter, and others each their own."""
    sent = world.train(intervals * INTERVAL // period, seed + 1, period)
    if fec:
        sent = frames(fec, len(sent), seed, period)
    # A gapless train has twice the energy in an interval.
    objects = world.probes(case.probe_db - 10 * np.log10(world.PRI / period))
    objects += [scatterer for mover in case.movers for scatterer in world.point(*mover)]
    objects += [scatterer for scatterers, *_ in case.bystanders for scatterer in scatterers]
    static = world.clutter(seed=seed + 2)
    if case.wind:
        static, objects = static[:10], objects + world.windblown(static[10:], seed=seed + 3)
    jamming = case.interference and case.interference(sent.size, seed + 7)
    keywords = case.radio | {"interference": jamming, "seed": seed + 9}
    return sent, world.echo(sent, static=static, objects=objects, **keywords)


def at(table, range_m, rate_mps):
    """Which rows are within half a resolution cell and a row of a point that started there."""
    close = abs(table["range_m"] - range_m - rate_mps * table["time_s"]) < 7.5
    return close & (abs(table["range_rate_mps"] - rate_mps) < ROW_MPS)


def unexplained(table, case):
    known = np.zeros(len(table), bool)
    for range_m, rate_mps, *_ in (*world.PROBES, *case.movers):
        known |= at(table, range_m, rate_mps)
    for _, range_m, fastest in case.bystanders:
        known |= (abs(table["range_m"] - range_m) < 30) & (abs(table["range_rate_mps"]) < fastest)
    return table[~known]


@dataclass
class Score:
    """Means by interval. Pairs are for the far probe and the near one."""

    found: np.ndarray
    snr_db: np.ndarray
    power_db: np.ndarray
    movers_found: float
    false_detections: float
    false_tracks: int
    floor_db: float
    limits: dict


def score(case, results):
    """`floor_db` is that of the map within 50 m/s, over what the receiver's noise would give."""
    maps, detections, tracks = zip(*results, strict=True)
    detections, tracks = np.concatenate(detections), np.concatenate(tracks)
    probes = [detections[at(detections, *place)] for place in world.PROBES]
    slow = abs(maps[0].range_rate_mps) < 50
    ideal_db = 10 * np.log10(1.5 * world.PULSE * len(slow))
    once = [
        np.sum(np.bincount(detections["interval"][at(detections, *mover[:2])]) == 1)
        for mover in case.movers
    ]
    return Score(
        np.array([len(set(probe["interval"])) for probe in probes]) / len(maps),
        *(
            np.array([probe[name].mean() if len(probe) else np.nan for probe in probes])
            for name in ("snr_db", "power_db")
        ),
        np.mean(once) / len(maps) if once else 1.0,
        len(unexplained(detections, case)) / len(maps),
        len(set(unexplained(tracks, case)["id"])),
        np.mean([floor_db(item.power[slow]) for item in maps]) - ideal_db,
        {name: np.mean([item.limits[name] for item in maps]) for name in maps[0].limits},
    )


def run(name, intervals, seed=0, period=world.PRI, fec=None):
    case = CASES[name]
    sent, echo = streams(case, intervals, seed, period, fec)
    return score(case, radcom.sense(radcom.Waveform(), sent, echo, pri=period, threads=1))
