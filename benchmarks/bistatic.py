"""What a listening radio loses against a shared clock, and what it costs.

    .venv/bin/python benchmarks/bistatic.py [--seconds S] [--seed N] [CASE ...]

The radios are those of tests/pair_model.py. `run.py bistatic` prints the cost alone.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, radcom
from harness import Row, paired

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import bistatic_trials as trials
import pair_model as pair
from bistatic_trials import INTERVAL, WAVEFORM, WORST
from pair_model import world

# The shared clock's mean SNR is then good to 0.1 dB.
MOST_SHARED_INTERVALS = 24
LEVELS = {
    f"{db}dB-{deg}deg": {"direct_db": db, "phase_deg": deg}
    for deg in (0.6, 1.5)
    for db in (20, 35, 50)
}
CASES: dict[str, dict[str, Any]] = LEVELS | {
    "undecodable": {"direct_db": 35, "undecodable": 0.1},
    "bright-car": {"direct_db": 20, "car_db": 55},
    "no-direct": {"direct_db": None},
    "weak-link": {"direct_db": 17 - 10 * np.log10(world.PULSE), "static": []},
}


def compare(
    intervals: int, seed: int, undecodable: float = 0, car_db: float = 25, **scene: Any
) -> str:
    objects = pair.probes()[:1] + pair.probes(car_db)[1:]
    static = scene.setdefault("static", world.clutter(seed=seed))
    if car_db > 25:
        static.append((objects[1](0)[0] - 5, world.amplitude(30)))
    zero_m = min(r for r, _ in static) if scene["direct_db"] is None else 0
    sent = trials.transmission(100 * trials.FRAME_PULSES, seed, undecodable)
    clock = WORST | {"ppm": 20 if seed % 2 else -20}
    heard = trials.long_run(sent, intervals + 1, objects=objects, seed=seed, **scene, **clock)
    result = radcom.sense_bistatic(WAVEFORM, heard[: -INTERVAL // 2], threads=1)
    own = trials.score(result.intervals, objects, zero_m)

    count = min(intervals, MOST_SHARED_INTERVALS)
    echo = trials.long_run(sent, count, objects=objects, seed=seed, **scene)
    known = radcom.sense(WAVEFORM, np.resize(sent, echo.size), echo, threads=1)
    shared, same = (
        trials.score(known, objects),
        trials.score(result.intervals[:count], objects, zero_m),
    )
    return (
        f"{own}\n    shared clock: {shared}\n    loss {np.round(shared.snr_db - same.snr_db, 1)} dB"
    )


def position(intervals: int, seed: int) -> str:
    sent, errors = trials.transmission(4 * world.PULSES, seed), []
    for run in range(max(intervals // 4, 1)):
        angle = np.radians((-20, 0, 20, 40)[run % 4])
        outward = np.array([np.sin(angle), np.cos(angle)])
        heard, truth = trials.on_two_antennas(sent, 35, 60 * outward, 1.4 * outward, 25, seed + run)
        keywords = {"baseline": -pair.BASELINE, "channel_gains": [1, 1], "threads": 1}
        for radar_map, _, tracks in radcom.sense_bistatic(WAVEFORM, heard, **keywords).intervals:
            x, y = truth(radar_map.time_s)
            errors += list(np.hypot(tracks["x_m"] - x, tracks["y_m"] - y))
    return f"{np.sqrt(np.mean(np.square(errors))):.1f} m RMS in {len(errors)} positions"


def _flowgraph(folder: Path, listens: bool) -> Callable[[], object]:
    top, radar = gr.top_block(), radcom.radar(WAVEFORM, threads=1)

    def play(name: str) -> Any:
        return blocks.file_source(gr.sizeof_gr_complex, str(folder / name))

    if listens:
        top.connect(play("own"), listener := radcom.bistatic_receiver(WAVEFORM), radar)
        top.connect((listener, 1), (radar, 1))
    else:
        top.connect(play("sent"), radar)
        top.connect(echo := play("shared"), (radar, 1))
        top.connect(echo, radcom.receiver(WAVEFORM))
    return top.run


def rows() -> Iterator[Row]:
    sent, intervals = trials.transmission(100 * trials.FRAME_PULSES), 12
    for direct_db in (20, 50):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            np.resize(sent, intervals * INTERVAL).tofile(folder / "sent")
            for file, clock in (("own", WORST), ("shared", {})):
                trials.long_run(sent, intervals, direct_db, pair.probes(), **clock).tofile(
                    folder / file
                )
            times = paired(
                *(lambda f=folder, own=own: _flowgraph(f, own) for own in (True, False)), runs=3
            )
        yield Row(
            f"bistatic receiver and radar, direct path {direct_db} dB, over receiver and radar",
            f"{1 / times.ratio:.2f} times the CPU time "
            f"({1e3 * times.ours_s / intervals:.0f} ms an interval)",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*CASES, "position"]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(names))
    parser.add_argument("--seconds", type=float, default=1.25, help="each takes 160 MB of memory")
    parser.add_argument("--seed", type=int, default=31, help="an odd one is at +20 ppm, else -20")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(names):
        parser.error(f"no case named {min(unknown)}")
    intervals = max(round(given.seconds * world.FS / INTERVAL), 1)
    for name in given.cases or names:
        trial = position if name == "position" else compare
        print(f"{name}: {trial(intervals, given.seed, **CASES.get(name, {}))}", flush=True)


if __name__ == "__main__":
    main()
