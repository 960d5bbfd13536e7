"""Open GNU Radio Companion with the RadCom blocks found.

FLOWGRAPH is a .grc file or the name of an example. An example is copied into the current
folder first, unless it is already there, so that it can be edited and run.
"""

import contextlib
import os
import site
import subprocess
import sys
from pathlib import Path

from radcom_cli import errors, home, locations, values
from radcom_cli.options import Option
from radcom_cli.result import Result
from radcom_cli.settings import Settings

SHARED = False
FLOWGRAPH = Option(
    "flowgraph", values.many(values.path), "files or examples to open", positional=True
)
LIST = Option("list", values.switch, "list the examples and the blocks' folder", False)
COMPILE = Option("compile", values.switch, "only generate Python, with grcc", False)
OPTIONS = [FLOWGRAPH, LIST, COMPILE]

_COMPANION = "from gnuradio.grc.main import main; main()"
_COMPILER = "from gnuradio.grc.compiler import main; main()"
_HAS_GTK = "import gi; gi.require_version('Gtk', '3.0')"


def _examples() -> dict[str, Path]:
    folder = locations.examples_folder()
    return {path.stem: path for path in sorted(folder.glob("*.grc"))} if folder else {}


def _listing(blocks: Path) -> Result:
    import yaml  # type: ignore[import-untyped]

    titles = {
        name: yaml.safe_load(path.read_bytes())["options"]["parameters"]["title"]
        for name, path in _examples().items()
    }
    lines = [f"blocks: {blocks}", f"examples: {locations.examples_folder()}"]
    lines += [f"  {name:<22}{title}" for name, title in sorted(titles.items(), key=lambda e: e[1])]
    report = {"blocks": str(blocks), "examples": {n: str(p) for n, p in _examples().items()}}
    return Result(report, "\n".join(lines))


def _flowgraph(name: Path) -> Path:
    from gnuradio.radcom.files import AtomicFile

    if name.is_file():
        return name.absolute()
    example = _examples().get(str(name).removesuffix(".grc"))
    if example is None:
        hint = errors.suggestion(name.stem, _examples()) or "; --list shows the examples"
        raise ValueError(f"there is no flowgraph or example {str(name)!r}{hint}")
    copy = Path(example.name).absolute()
    if not copy.exists():
        with AtomicFile(copy) as file:
            file.write(example.read_bytes())
    return copy


def _environment(blocks: Path) -> dict[str, str]:
    from gnuradio.radcom import radios

    searched = {"GRC_BLOCKS_PATH": blocks}
    with contextlib.suppress(FileNotFoundError):  # the USRP examples start on the virtual device
        searched["UHD_MODULE_PATH"] = Path(radios.virtual_module_path())
    if locations.python_folder() not in [Path(p).resolve() for p in site.getsitepackages()]:
        searched["PYTHONPATH"] = locations.python_folder()
    paths = {
        name: os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
        for name, folder in searched.items()
    }
    return os.environ | home.stand_in() | paths


def _check_display() -> None:
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        raise ValueError("Companion needs a display: use ssh -X, or --compile without one")
    if subprocess.run([sys.executable, "-c", _HAS_GTK], capture_output=True).returncode:
        raise RuntimeError("Companion needs GTK 3: install the package gir1.2-gtk-3.0")


def _wrote(files: list[str], compiled: bool) -> str:
    return f"Wrote the Python for {len(files)} flowgraph(s) in {Path.cwd()}" if compiled else ""


def run(settings: Settings) -> Result:
    blocks = locations.blocks_folder()
    if blocks is None:
        raise RuntimeError("the block definitions are not installed; see `radcom doctor`")
    if settings[LIST]:
        return _listing(blocks)
    if not settings[COMPILE]:
        _check_display()
    elif not settings[FLOWGRAPH]:
        raise ValueError("--compile needs a FLOWGRAPH")
    files = [str(_flowgraph(name)) for name in settings[FLOWGRAPH] or []]
    # Companion runs flowgraphs with the interpreter that runs it, so that must be this one.
    command = [sys.executable, "-c", _COMPILER if settings[COMPILE] else _COMPANION, *files]
    status = subprocess.run(command, env=_environment(blocks)).returncode
    if status and settings[COMPILE]:
        raise ValueError("the flowgraph does not compile; grcc's reasons are above")
    if status:
        raise RuntimeError(f"Companion ended with status {status}")
    return Result({"blocks": str(blocks), "flowgraphs": files}, _wrote(files, settings[COMPILE]))
