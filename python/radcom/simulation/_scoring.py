"""A radar's tracks beside the truth of a simulated scene."""

from __future__ import annotations

import csv
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._misses import Cause, Conditions

# No track can be confirmed in these, so they do not count against a target.
_OPENING_INTERVALS = 2
# A track's speed may be off by half, which keeps one on a tree from passing for a walker's.
_SPEED_SLACK, _MOST_SPEED_SLACK_MPS = 0.5, 2.0
_LEAST_RANGE_SLACK_M = 5.0  # the length of a car
_LASTING_SHARE = 0.8  # a target that is tracked for less is also told why
_MOST_EXPLAINED_TIMES = 32  # for each target, spread over the run

_Rows = NDArray[np.float64]


def _intervals(path: Path, count: int, *columns: str) -> Iterator[_Rows]:
    """These columns of a radar's CSV file, for each interval in turn."""
    with path.open(newline="", encoding="utf-8") as file:
        done = 0
        for number, rows in itertools.groupby(csv.DictReader(file), lambda row: row["interval"]):
            yield from itertools.repeat(np.empty((0, len(columns))), int(number) - done)
            yield np.array([[float(row[name]) for name in columns] for row in rows])
            done = int(number) + 1
        yield from itertools.repeat(np.empty((0, len(columns))), count - done)


def _pairs(distances: _Rows) -> dict[int, int]:
    """Each target's track, nearest pairs first. A distance of 1 is too far."""
    pairs: dict[int, int] = {}
    near = np.argwhere(distances < 1)
    for target, track in near[np.argsort(distances[distances < 1], kind="stable")].tolist():
        if target not in pairs and track not in pairs.values():
            pairs[target] = track
    return pairs


def _distances(truth: _Rows, rows: _Rows, radar: Mapping[str, Any]) -> _Rows:
    """From each target to each row of range and range rate, where 1 is as far as a match can be."""
    ranges_m, rates = truth[:, :1], truth[:, 1:]
    slack_m = max(radar["range_resolution_m"], _LEAST_RANGE_SLACK_M)
    slack_mps = np.minimum(_SPEED_SLACK * abs(rates), _MOST_SPEED_SLACK_MPS)
    slack_mps = np.maximum(slack_mps, radar["velocity_resolution_mps"])
    return np.maximum(abs(ranges_m - rows[:, 0]) / slack_m, abs(rates - rows[:, 1]) / slack_mps)


def score(conditions: Conditions, folder: Path) -> dict[str, Any]:
    """Which targets the tracks in `folder` followed, why not, and which tracks followed none."""
    radar, targets = conditions.radar, conditions.scene.targets
    count = radar["intervals"]
    opening = min(_OPENING_INTERVALS, count - 1)
    ids: list[Counter[int]] = [Counter() for _ in targets]
    causes: list[defaultdict[str, list[Cause]]] = [defaultdict(list) for _ in targets]
    unmatched: Counter[int] = Counter()  # a track's intervals on nothing, less those on a target
    tracks = _intervals(folder / "tracks.csv", count, "range_m", "range_rate_mps", "id")
    detections = _intervals(folder / "detections.csv", count, "range_m", "range_rate_mps")
    for number, (rows, found) in enumerate(zip(tracks, detections, strict=False)):
        if number < opening:
            continue
        time_s = (number + 0.5) * radar["interval_s"]
        truth = np.reshape([target.state(time_s) for target in targets], (-1, 2))
        pairs = _pairs(_distances(truth, rows, radar))
        for row, track in enumerate(rows[:, 2].astype(int).tolist()):
            unmatched[track] += -1 if row in pairs.values() else 1
        for index in range(len(targets)):
            if index in pairs:
                ids[index][int(rows[pairs[index], 2])] += 1
            elif (count - 1 - number) % -(-count // _MOST_EXPLAINED_TIMES) == 0:
                detected = bool((_distances(truth[[index]], found, radar) < 1).any())
                cause = conditions.cause(index, truth, detected)
                causes[index][cause.name].append(cause)

    verdicts = []
    for target, followers, reasons in zip(targets, ids, causes, strict=True):
        share = followers.total() / max(count - opening, 1)
        # The commonest cause, at the moment when it was hardest to overcome.
        commonest = max(reasons.values(), key=len, default=[]) if share < _LASTING_SHARE else []
        worst = max(commonest, key=lambda cause: cause.degree, default=None)
        verdicts.append(
            {
                "kind": target.kind,
                "range_m": target.range_m,
                "range_rate_mps": target.range_rate_mps,
                "tracked": share > 0,
                "tracked_share": share,
                "track_ids": list(followers),
                "cause": worst and worst.name,
                "explanation": worst and worst.words,
            }
        )
    false_tracks = sorted(track for track, excess in unmatched.items() if excess > 0)
    return {"targets": verdicts, "false_tracks": false_tracks}
