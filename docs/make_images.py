"""Remakes the pictures in docs/images, from the gr-radcom that is installed.

    .venv/bin/python docs/make_images.py [PICTURE ...]

With no names it makes them all, in about ten minutes. Only flowgraph.png needs a display;
on a computer without one, put `xvfb-run` before the command.
"""

import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from unittest import mock

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
LIVE_SECONDS = 4.3  # fills the live spectrogram

# By picture. A maker leaves its pictures in the current folder.
MAKERS: dict[str, Callable[[], None]] = {}


def makes(*names: str) -> Callable[[Callable[[], None]], Callable[[], None]]:
    def register(maker: Callable[[], None]) -> Callable[[], None]:
        MAKERS.update(dict.fromkeys(names, maker))
        return maker

    return register


def python(*words: object) -> None:
    subprocess.run([sys.executable, *map(str, words)], check=True)


def radcom(line: str) -> None:
    python("-m", "radcom_cli", *line.split())


@makes("pulse.png", "decision.png", "cancellation.png")
def tutorial() -> None:
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    python("-c", "\n".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)))


@makes("plan.png", "spectrogram.png")
def street() -> None:
    radcom("loopback --scene street --duration 3 --antennas 2 --focus-track 2 --out .")


@makes("motorway.png")
def motorway() -> None:
    radcom("loopback --scene motorway --duration 0.5 --out .")
    Path("map.png").rename("motorway.png")


@makes("bistatic.png")
def bistatic() -> None:
    radcom("loopback --bistatic --antennas 2 --duration 3 --samp-rate 5M --out .")
    Path("plan.png").rename("bistatic.png")


@makes("live-street.png")
def live_street() -> None:
    from PyQt5 import QtWidgets

    radcom("companion --compile live_street")
    sys.path.insert(0, os.getcwd())
    application = QtWidgets.QApplication([])
    window = importlib.import_module("live_street").live_street()
    window.resize(1200, 800)
    window.top_grid_layout.setRowStretch(0, 0)
    window.show()
    window.start()
    while window.display._shown is None or window.display._shown.time_s < LIVE_SECONDS:
        application.processEvents()
        application.thread().msleep(20)
    window.stop()
    window.wait()
    window.grab().save("live-street.png")


@makes("flowgraph.png")
def flowgraph() -> None:
    import gi

    for name, version in (("Gtk", "3.0"), ("PangoCairo", "1.0")):
        gi.require_version(name, version)
    from gnuradio import gr
    from gnuradio.grc.gui import Platform, Utils

    actions = importlib.import_module("gnuradio.grc.gui.Actions")  # fails if it comes first
    os.environ["GRC_BLOCKS_PATH"] = str(ROOT / "grc")
    platform = Platform.Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    shown = ("TOGGLE_SHOW_BLOCK_COMMENTS", "TOGGLE_SHOW_PARAMETER_EVALUATION")
    for name in dir(actions):
        if name.startswith(("TOGGLE_SHOW", "TOGGLE_HIDE", "TOGGLE_AUTO")):
            getattr(actions, name).get_active = lambda name=name: name in shown
    # The canvas would attach a menu to the main window, and there is none.
    canvas = "gnuradio.grc.gui.canvas.flowgraph"
    with mock.patch(f"{canvas}.Gtk"), mock.patch(f"{canvas}._ContextMenu"):
        drawing = platform.make_flow_graph(str(ROOT / "examples/usrp_radar_link.grc"))
    drawing.update()
    Utils.make_screenshot(drawing, "flowgraph.png")


@makes("link_curves.png")
def link_curves() -> None:
    python(ROOT / "benchmarks/link_curves.py", "link_curves.png")


PAPER_FIGURES = (
    *("ambiguity_stepped", "ambiguity_permuted_psk", "sidelobes", "cramer_rao_stepped"),
    *("bler_awgn", "bler_rician", "bler_rayleigh"),
)


@makes(*(f"theory_{name}.png" for name in PAPER_FIGURES))
def paper_figures() -> None:
    radcom(f"figures --out . --only {' '.join(PAPER_FIGURES)}")
    for name in PAPER_FIGURES:
        Path(f"{name}.png").rename(f"theory_{name}.png")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(MAKERS):
        sys.exit(f"there is no picture {min(unknown)}; there are {', '.join(MAKERS)}")
    os.environ.update(MPLBACKEND="Agg", QT_QPA_PLATFORM="offscreen")
    for maker in dict.fromkeys(MAKERS[name] for name in names):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            maker()
            for name in (name for name in names if MAKERS[name] is maker):
                shutil.copyfile(name, DOCS / "images" / name)
            os.chdir(ROOT)


if __name__ == "__main__":
    main(sys.argv[1:] or list(MAKERS))
