"""Paired timings by CPU time. Each benchmark module exposes `rows()`, which yields Row objects."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

# Does any set-up, then returns the work to time. A flowgraph can run only once, hence two steps.
Prepare = Callable[[], Callable[[], object]]


@dataclass
class Row:
    work: str
    result: str


@dataclass
class Paired:
    ours_s: float
    baseline_s: float
    ratio: float


def cpu_seconds(prepare: Prepare) -> float:
    """CPU time of all threads of this process."""
    work = prepare()
    start = time.process_time()
    work()
    return time.process_time() - start


def paired(ours: Prepare, baseline: Prepare, runs: int = 7) -> Paired:
    """Medians over alternating runs, after one of each to warm up."""
    times = [(cpu_seconds(ours), cpu_seconds(baseline)) for _ in range(runs + 1)][1:]
    return Paired(
        statistics.median(own for own, _ in times),
        statistics.median(other for _, other in times),
        statistics.median(other / own for own, other in times),
    )
