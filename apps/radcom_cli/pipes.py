"""`-` as standard input or output."""

import os
from pathlib import Path

from . import values

STANDARD = "-"


def _path_or_pipe(value: object) -> Path | str:
    return STANDARD if value == STANDARD else values.path(value)


def _output(value: object) -> Path | str:
    return STANDARD if value in ("/dev/stdout", "/dev/fd/1") else _path_or_pipe(value)


def _input(value: object) -> Path | str:
    return STANDARD if value in ("/dev/stdin", "/dev/fd/0") else _path_or_pipe(value)


# "-" stays text and every file becomes a Path, since Path("./-") equals Path("-").
source = values.Kind(_input, "PATH")
target = values.Kind(_output, "PATH")


def show(path: Path | str) -> str:
    """Where a command wrote."""
    return "standard output" if path == STANDARD else os.fspath(path)
