"""Tracks on streets drawn at random: .venv/bin/python benchmarks/radar_tracks.py [SEED ...]

A street takes about ten seconds. The seeds are 1 to 30 unless given.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter, defaultdict
from pathlib import Path

from gnuradio import radcom

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "radar"))
import world_model as world
from drawn_streets import Street

INTERVALS = 20


def row(name: str, count: Counter[str]) -> str:
    due = max(count["due"], 1)
    return (
        f"| {name} | {count['objects']} | {count['held']} of {count['due']} "
        f"({count['held'] / due:.1%}) | {count['false']} ({count['false'] / due:.1%}) "
        f"| {count['switches']} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, metavar="SEED")
    seeds = parser.parse_args().seeds or range(1, 31)
    waveform, sent = radcom.Waveform(pri=world.PRI), world.train(INTERVALS * world.PULSES + 1)
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    print("| streets | objects | held | false tracks | changes of id |\n|---|---|---|---|---|")
    for seed in seeds:
        street = Street(seed)
        results = radcom.sense(waveform, sent, street.echo(sent))
        count = street.score([tracks for _, _, tracks in results])
        count["objects"] = len(street.objects)
        print(row(f"seed {seed}, wind of {street.wind_mph:.0f} mph", count), flush=True)
        totals["in wind" if street.trees else "calm"].update(count)
    for name, count in sorted(totals.items()):
        print(row(name, count))
    print(row("all", sum(totals.values(), Counter())))


if __name__ == "__main__":
    main()
