"""What phase noise costs the radar, and how far a B210 should see: benchmarks/b210_range.py

Each row is simulated, and takes about ten seconds. The loss is measured on two weak targets. The
ranges follow from it by the radar equation, and a target at each is then looked for.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
from gnuradio import radcom

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "radar"))
import street_trials as trials
import world_model as world

PROBE_DB = 25.0
# A steady target this far over the map's floor is detected in nearly every interval.
NEEDED_DB = 16.0
# (square metres, metres a second)
PERSON, CAR = (1.0, 1.4), (10.0, -12.0)


def scores(case: trials.Case, intervals: int, seeds: range) -> list[trials.Score]:
    found = []
    for seed in seeds:
        sent, echo = trials.streams(case, intervals, seed)
        maps = radcom.sense(radcom.Waveform(), sent, echo, pri=world.PRI, threads=1)
        found.append(trials.score(case, maps))
    return found


def reach_m(area_m2: float, loss_db: float) -> float:
    return 10 ** ((world.level_db(area_m2, 1.0) + world.MAP_GAIN_DB - loss_db - NEEDED_DB) / 40)


def row(degrees: float, leakage_db: float, intervals: int, scenes: int) -> str:
    radio = world.RADIO | {"phase_deg": degrees, "leakage_db": leakage_db}
    probed = scores(trials.Case(radio, PROBE_DB), intervals, range(scenes))
    far_db, near_db = PROBE_DB - np.mean([score.snr_db for score in probed], axis=0)
    # The near probe is as slow as a person, and the far one as fast as a car.
    ranges = reach_m(PERSON[0], near_db), reach_m(CAR[0], far_db)
    movers = [
        (metres, speed, world.level_db(area, metres))
        for metres, (area, speed) in zip(ranges, (PERSON, CAR), strict=True)
    ]
    tried = scores(trials.Case(radio, PROBE_DB, movers), intervals, range(scenes, 2 * scenes))
    cells = [
        f"{degrees}°",
        f"{leakage_db:g} dB",
        f"{np.mean([score.floor_db for score in probed]):+.1f}",
        f"{near_db:.1f}, {far_db:.1f}",
        "{:.0f} m, {:.0f} m".format(*ranges),
        f"{np.mean([score.movers_found for score in tried]):.0%}",
        f"{np.mean([score.false_detections for score in probed + tried]):.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--degrees", type=float, nargs="+", default=[0.6, 0.9, 1.2, 1.5])
    parser.add_argument(
        "--leakage", type=float, nargs="+", default=[50.0], help="dB over the noise"
    )
    parser.add_argument("--scenes", type=int, default=2)
    parser.add_argument("--intervals", type=int, default=3, help="of each scene")
    options = parser.parse_args()
    print("| phase noise | leakage | floor, dB | loss, dB | person, car | found there | false |")
    print("|---" * 7 + "|")
    for leakage_db in options.leakage:
        for degrees in options.degrees:
            print(row(degrees, leakage_db, options.intervals, options.scenes), flush=True)


if __name__ == "__main__":
    main()
