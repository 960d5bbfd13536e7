"""Tracks and cost on drawn streets: .venv/bin/python benchmarks/radar_tracks.py [SEED ...]

A street takes about ten seconds. The seeds are 1 to 30 unless given. The cost is CPU time on one
thread, over that of a plain SciPy map, in the median of three runs.
"""

from __future__ import annotations

import argparse
import statistics
import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from gnuradio import radcom
from harness import paired
from radar import scipy_map

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "radar"))
import world_model as world
from drawn_streets import Street

INTERVALS = 20


def row(name: str, count: Counter[str], costs: list[float]) -> str:
    due = max(count["due"], 1)
    return (
        f"| {name} | {count['objects']} | {count['held']} of {count['due']} "
        f"({count['held'] / due:.1%}) | {count['false']} ({count['false'] / due:.1%}) "
        f"| {count['switches']} | {statistics.mean(costs):.2f}, at most {max(costs):.2f} |"
    )


def sensed(sent: np.ndarray, echo: np.ndarray) -> list[np.ndarray]:
    results = radcom.sense(radcom.Waveform(pri=world.PRI), sent, echo, threads=1)
    return [tracks for _, _, tracks in results]


def cost_of(sent: np.ndarray, echo: np.ndarray) -> float:
    def plain() -> None:
        for at in range(0, INTERVALS * world.PULSES * world.PRI, world.PULSES * world.PRI):
            scipy_map(sent[at:], echo[at:], 128, world.PULSES)

    return 1 / paired(lambda: lambda: sensed(sent, echo), lambda: plain, runs=3).ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, metavar="SEED")
    seeds = parser.parse_args().seeds or range(1, 31)
    sent = world.train(INTERVALS * world.PULSES + 1)
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    costs: dict[str, list[float]] = defaultdict(list)
    print("| streets | objects | held | false tracks | changes of id | cost |\n" + "|---" * 6 + "|")
    for seed in seeds:
        street = Street(seed)
        echo = street.echo(sent)
        count, cost = street.score(sensed(sent, echo)), cost_of(sent, echo)
        count["objects"] = len(street.objects)
        print(row(f"seed {seed}, wind of {street.wind_mph:.0f} mph", count, [cost]), flush=True)
        for name in ("all", "in wind" if street.trees else "calm"):
            totals[name].update(count)
            costs[name].append(cost)
    for name, count in sorted(totals.items()):
        print(row(name, count, costs[name]))


if __name__ == "__main__":
    main()
