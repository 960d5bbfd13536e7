"""Streets and radios drawn at random, and a score for their tracks.

No two seeds share a level, a filter or an object. The radar was tuned on seeds from 101 on.
"""

from collections import Counter

import numpy as np
import world_model as world

INTERVAL_S = world.PULSES * world.PRI / world.FS
# The radar has this many intervals to learn the scene and confirm its tracks.
SETTLED = 8
# On an ideal radio's map. An object under either may be tracked, but need not be.
VISIBLE_DB, SLOWEST_MPS = 30.0, 1.0


def cyclist(range_m, rate_mps, rcs_m2, random):
    """A frame and rider, two pedalling legs, and the spokes of two wheels."""
    total, turn = world.amplitude(world.level_db(rcs_m2, range_m)), abs(rate_mps) / 0.34

    def part(share, hub=0.0, radius=0.0, radians_per_s=0.0, angle=0.0):
        gain = total * share**0.5 * np.exp(2j * np.pi * random.random())
        return lambda t: (
            range_m + rate_mps * t + hub + radius * np.sin(radians_per_s * t + angle),
            gain,
        )

    legs = [(0.1, 0, 0.17, turn / 2.5, np.pi * side) for side in (0, 1)]
    spokes = [
        (0.008, hub, random.uniform(0.1, 0.34), turn, random.uniform(0, 7))
        for hub in (-0.5, 0.5)
        for _ in range(6)
    ]
    return [part(*values) for values in [(0.7,), *legs, *spokes]]


def drone(range_m, rate_mps, rcs_m2, random):
    """A body that sways, and the tips of four two-bladed rotors, 20 dB under it in all."""
    total = world.amplitude(world.level_db(rcs_m2, range_m))

    def body(t):
        return range_m + rate_mps * t + 0.03 * np.sin(5 * t)

    def tip(hz, blade):
        return lambda t: (body(t) + 0.08 * np.sin(np.pi * (2 * hz * t + blade)), total * 0.035)

    tips = [tip(hz, blade) for hz in random.uniform(70, 90, 4) for blade in (0, 1)]
    return [lambda t: (body(t), total), *tips]


def state(parts, t):
    """Range, range rate and level on an ideal map. The first part stands for the body."""
    level = 10 * np.log10(sum(abs(part(t)[1]) ** 2 for part in parts)) + world.MAP_GAIN_DB
    return parts[0](t)[0], (parts[0](t + 0.1)[0] - parts[0](t - 0.1)[0]) / 0.2, level


def _object(kind, random):
    draw, seed = random.uniform, random.integers(1 << 30)

    def either_way(low, high):
        return random.choice([-1, 1]) * draw(low, high)

    if kind == "walker":
        return world.walker(
            draw(25, 110), either_way(1.1, 1.9), draw(0.3, 1), draw(0.75, 1.1), seed
        )
    if kind == "car":
        motion = draw(60, 280), either_way(6, 25), draw(-2, 2)
        return world.car(*motion, draw(3, 30), draw(3, 12), True, seed)
    if kind == "cyclist":
        return cyclist(draw(30, 140), either_way(3, 8), draw(1, 2), random)
    return drone(draw(20, 55), either_way(2, 12), draw(0.02, 0.1), random)


def _apart(one, other):
    """Two objects that share a range and a speed cannot be told apart."""
    range_m, rate_mps, _ = np.abs(np.subtract(state(one, 0.7), state(other, 0.7)))
    return range_m > 35 or rate_mps > 8


class Street:
    def __init__(self, seed):
        random = np.random.default_rng([seed, 77])
        draw = random.uniform
        self.seed, self.leakage_db = seed, draw(40, 55)
        self.radio = world.RADIO | {
            "phase_deg": draw(0.5, 1.5),
            "loop_hz": draw(50e3, 250e3),
            "offset_hz": draw(-2, 2),
            "im3_dbc": draw(-45, -32),
            "edge_hz": draw(7e6, 10e6),
        }
        self.wind_mph = draw(4, 12) * (random.random() < 0.6)
        self.wifi_share = draw(0.02, 0.15) * (random.random() < 0.5)
        scatterers = []
        for range_m in 15 * 40 ** random.random(random.integers(10, 30)):
            level_db = min(world.level_db(10 ** draw(0.5, 3.5), range_m), 30)
            scatterers.append((range_m, world.amplitude(level_db) * np.exp(2j * np.pi * draw())))
        self.trees = scatterers[::3] if self.wind_mph else []
        self.walls = [item for item in scatterers if item not in self.trees]
        self.kinds, self.objects = [], []
        kinds, chances = ["walker", "car", "cyclist", "drone"], [0.35, 0.35, 0.15, 0.15]
        for kind in random.choice(kinds, random.integers(2, 7), p=chances):
            parts = _object(kind, random)
            if all(_apart(parts, other) for other in self.objects):
                self.kinds.append(str(kind))
                self.objects.append(parts)

    def echo(self, sent):
        trees = world.windblown(self.trees, self.wind_mph, self.seed) if self.trees else []
        moving = trees + [part for parts in self.objects for part in parts]
        wifi = None
        if self.wifi_share:
            wifi = world.wifi(sent.size, duty=self.wifi_share, seed=self.seed)
        keywords = self.radio | {"interference": wifi, "seed": self.seed}
        return world.echo(sent, self.leakage_db, self.walls, moving, **keywords)

    def score(self, tables):
        """Counts over the settled intervals' tracks.

        Objects are `due`, and `held` by a track within 12 m and 1.5 m/s. A track is `false` on
        nothing, or as the second on one object. `switches` are changes of an object's id.
        """
        count, last = Counter(due=0, held=0, false=0, switches=0), {}
        for interval, tracks in list(enumerate(tables))[SETTLED:]:
            free = np.ones(len(tracks), bool)
            for index, parts in enumerate(self.objects):
                range_m, rate_mps, level = state(parts, (interval + 0.5) * INTERVAL_S)
                errors = tracks["range_m"] - range_m, tracks["range_rate_mps"] - rate_mps
                off = np.where(free, np.hypot(errors[0] / 12, errors[1] / 1.5), np.inf)
                due = int(level >= VISIBLE_DB and abs(rate_mps) >= SLOWEST_MPS)
                count["due"] += due
                if np.any(off < 1):
                    free[off.argmin()], track = False, tracks["id"][off.argmin()]
                    count["held"] += due
                    count["switches"] += int(last.get(index, track) != track)
                    last[index] = track
            count["false"] += int(free.sum())
        return count
