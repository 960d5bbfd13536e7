"""Writing a figure, and the data behind it, as whole files."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..files import AtomicFile, PathLike, check_output


def output_folder(folder: PathLike, *names: str) -> list[Path]:
    """The paths of these files, with the folder made, once it is clear that they may be written."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = [Path(folder) / name for name in names]
    for path in paths:
        check_output(path)
    return paths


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
