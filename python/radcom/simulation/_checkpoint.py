"""The counts of a sweep so far, kept in a file so that it can resume."""

from __future__ import annotations

import json
import os
from dataclasses import astuple, dataclass

from ..files import PathLike, check_output, read_text, write_json

_FORMAT, _VERSION = "radcom-sweep-checkpoint", 1
_MAX_BYTES = 2**24
_MAX_POINTS = 50_000


@dataclass(frozen=True)
class Tally:
    """The errors in the first ``batches`` whole batches of an experiment."""

    batches: int = 0
    errors: int = 0
    errors_in_last: int = 0


class Checkpoint:
    """Tallies by experiment. Those of other settings stay, so a slip of the hand loses no work."""

    def __init__(self, path: PathLike | None) -> None:
        self._path = path
        self._tallies: dict[str, Tally] = {}
        if path is not None:
            check_output(path)
            if os.path.isfile(path):
                self._tallies = _read(path)

    def get(self, fingerprint: str) -> Tally:
        return self._tallies.get(fingerprint, Tally())

    def save(self, tallies: dict[str, Tally]) -> None:
        further = {key: new for key, new in tallies.items() if new.batches > self.get(key).batches}
        if self._path is None or not further:
            return
        self._tallies |= further
        points = {key: astuple(tally) for key, tally in list(self._tallies.items())[-_MAX_POINTS:]}
        write_json(self._path, {"format": _FORMAT, "version": _VERSION, "points": points})


def _read(path: PathLike) -> dict[str, Tally]:
    name, text = repr(os.fspath(path)), read_text(path, _MAX_BYTES)
    damaged = ValueError(f"{name} is damaged or is no sweep checkpoint; remove it to start again")
    try:
        content = json.loads(text)
        kind, version = content["format"], content["version"]
        if kind == _FORMAT and version == _VERSION:
            tallies = {key: Tally(*counts) for key, counts in content["points"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise damaged from None
    if kind != _FORMAT:
        raise damaged
    if version != _VERSION:
        raise ValueError(f"{name} has format version {version!r}; this release reads {_VERSION}")
    for tally in tallies.values():
        whole = all(type(count) is int and count >= 0 for count in astuple(tally))
        if not whole or tally.errors_in_last > tally.errors:
            raise damaged
    return tallies
