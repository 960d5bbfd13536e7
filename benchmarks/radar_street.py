"""The radar on one fault at a time: .venv/bin/python benchmarks/radar_street.py [CASE ...]

Each case runs on several scenes, and takes about half a minute.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import radcom
from harness import Row, paired
from radar import WAVEFORM, scipy_map

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "radar"))
import street_trials as trials
import world_model as world

TIMED_INTERVALS = 12


def against_scipy(name: str) -> Row:
    """On one thread, with the set-up in the time."""
    sent, echo = trials.streams(trials.CASES[name], TIMED_INTERVALS)

    def ours() -> object:
        return radcom.sense(WAVEFORM, sent, echo, pri=world.PRI, threads=1)

    def theirs() -> object:
        starts = range(0, len(sent), trials.INTERVAL)
        return [scipy_map(sent[at:], echo[at:], 128, world.PULSES) for at in starts]

    times = paired(lambda: ours, lambda: theirs, runs=3)
    own_ms, other_ms = (1e3 * s / TIMED_INTERVALS for s in (times.ours_s, times.baseline_s))
    result = (
        f"{1 / times.ratio:.1f}x the time of scipy.fft ({own_ms:.0f} against {other_ms:.0f} ms)"
    )
    return Row(f"whole radar, {name}", result)


def rows() -> Iterator[Row]:
    yield against_scipy("ideal")
    yield against_scipy("20 movers")
    yield against_scipy("radio")
    yield against_scipy("everything")


def table_row(name: str, scores: list[trials.Score]) -> str:
    def mean(field: str) -> np.ndarray:
        # A probe that a scene never shows has no SNR there.
        values = np.ma.masked_invalid([getattr(score, field) for score in scores])
        return np.ma.filled(values.mean(axis=0), np.nan)

    limits = [np.mean([score.limits[key] for score in scores]) for key in scores[0].limits]
    cells = [
        name,
        "{:.0%}, {:.0%}".format(*mean("found")),
        "{:.1f}, {:.1f}".format(*mean("snr_db")),
        f"{mean('floor_db'):+.1f}",
        f"{mean('false_detections'):.2f}",
        str(sum(score.false_tracks for score in scores)),
        f"{mean('movers_found'):.0%}" if trials.CASES[name].movers else "",
        "{:.2f}°, {:.0%}, {:.1f} dB".format(*limits),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="; ".join(trials.CASES))
    parser.add_argument("--scenes", type=int, default=3)
    parser.add_argument("--intervals", type=int, default=14, help="of each scene")
    parser.add_argument("--gapless", action="store_true")
    parser.add_argument("--fec", help="send the link's frames with this code")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(trials.CASES):
        parser.error(f"no case named {min(unknown)!r}")
    period = world.PULSE if options.gapless else world.PRI
    print(
        "| case | probes found | their SNR, dB | floor, dB | false detections | false tracks",
        end="",
    )
    print(" | movers found once | limits reported |\n" + "|---" * 8 + "|")
    for name in options.cases or trials.CASES:
        seeds = range(options.scenes)
        scores = [trials.run(name, options.intervals, seed, period, options.fec) for seed in seeds]
        print(table_row(name, scores), flush=True)


if __name__ == "__main__":
    main()
