"""CPU time and peak memory of the commands, at one size and at ten times that size."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Row

SMALL_BYTES = 100_000
COMMANDS = (
    "tx message --out sent",
    "rx sent --out received",
    "loopback --input message --out loop",
    "radar --tx loop/tx --rx loop/echo --out radar",
)
# Runs the command from a small parent, because a child's peak memory starts from its parent's.
MEASURE = """
import resource, subprocess, sys
command = [sys.executable, "-m", "radcom_cli", *sys.argv[1:]]
subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def measure(size: int) -> list[list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "message").write_bytes(os.urandom(size))
        runs = ([sys.executable, "-c", MEASURE, *command.split()] for command in COMMANDS)
        return [list(map(float, subprocess.check_output(run, cwd=folder).split())) for run in runs]


def rows() -> Iterator[Row]:
    for command, small, large in zip(
        COMMANDS, measure(SMALL_BYTES), measure(10 * SMALL_BYTES), strict=True
    ):
        yield Row(
            f"radcom {command.split()[0]}, 100 kB then 1 MB of data",
            f"{small[0]:.1f} then {large[0]:.1f} CPU s ({large[0] / small[0]:.1f}x), "
            f"{small[1]:.0f} then {large[1]:.0f} MiB",
        )
