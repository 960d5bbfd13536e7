"""Writing a figure, and the data behind it, as whole files."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.figure import Figure

from ..files import AtomicFile, PathLike


def save_png(figure: Figure, path: PathLike) -> None:
    with AtomicFile(path) as file:
        figure.savefig(file, format="png", dpi=100)


def save_rows(rows: Iterable[Mapping[str, Any]], path: PathLike) -> None:
    """A CSV file with the first row's keys as its header. None leaves its cell empty."""
    table = list(rows)
    with AtomicFile(path, "w") as file:
        writer = csv.DictWriter(file, list(table[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)


def save_columns(columns: Mapping[str, Iterable[float]], path: PathLike) -> None:
    rows = zip(*columns.values(), strict=True)
    save_rows((dict(zip(columns, map(float, row), strict=True)) for row in rows), path)
