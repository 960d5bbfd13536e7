"""Prints every speed figure: .venv/bin/python benchmarks/run.py [MODULE ...]"""

from __future__ import annotations

import argparse
import importlib

from gnuradio.radcom.bindings._waveform import instruction_set

MODULES = ("demodulator", "radar", "radar_street", "sensing", "bistatic", "link", "scaling")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=", ".join(MODULES))
    names = parser.parse_args().modules or MODULES
    if unknown := set(names) - set(MODULES):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    print(f"Vector instructions: {instruction_set()}\n\n| work | measured |\n|---|---|")
    for name in names:
        for row in importlib.import_module(name).rows():
            print(f"| {row.work} | {row.result} |", flush=True)


if __name__ == "__main__":
    main()
