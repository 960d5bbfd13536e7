"""The checks behind `radcom doctor`.

Whatever may fail to import is imported in a child process, since a mismatch can also crash.
"""

import importlib.util
import json
import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from . import home, locations

_PATIENCE_S = 60
_MARK = "radcom-doctor:"
_REBUILD = "build and install again from an empty build folder"
_PYBIND11_ABI = re.compile(rb"__pybind11_internals_(\w+?)__")
_NEEDED = {"scipy": "python3-scipy", "matplotlib": "python3-matplotlib", "tqdm": "python3-tqdm"}
if sys.version_info < (3, 11):
    _NEEDED["tomli"] = "python3-tomli"

_GNURADIO = "from gnuradio import gr; answer = gr.version()"
_NUMPY = "import numpy; answer = numpy.__version__"
# A NumPy that GNU Radio was not built for can import, and then mangle arrays or crash on them.
_ARRAYS = """
import numpy
from gnuradio import blocks, gr
top, sink = gr.top_block(), blocks.vector_sink_f()
top.connect(blocks.vector_source_f(numpy.arange(5.0)), sink)
top.run()
assert list(sink.data()) == [0, 1, 2, 3, 4], "arrays arrive damaged"
"""
_EXTENSION = """
from gnuradio import radcom
import gnuradio.radcom.radios
waveform = radcom.Waveform()
radcom.pulse_modulator(waveform)
decided = waveform.demodulate(waveform.modulate(*waveform.encode(976092902)))
assert waveform.decode(*decided) == 976092902, "a pulse does not survive the receiver"
answer = radcom.__version__, radcom.__path__[0]
"""
_BLOCK_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
answer = Config(version=gr.version(), prefs=gr.prefs()).block_paths
"""
_UHD = "from gnuradio import gr, uhd; answer = uhd.get_version_string(), gr.prefix()"


@dataclass(frozen=True)
class Finding:
    name: str
    status: Literal["ok", "note", "fail", "skipped"]
    detail: str
    fix: str | None = None


@dataclass(frozen=True)
class _Probe:
    answer: Any = None
    error: str | None = None


def _probe(code: str, *python: str) -> _Probe:
    """Run `code` in a new interpreter, by default one like this, and get its `answer`."""
    # -c puts the current folder first on the path, where the radcom command has its own.
    path = "sys.path[1:]" if python else repr(sys.path)
    program = f"import sys\nsys.path[:] = {path}\nanswer = None\n{code}\n"
    program += f"import json\nprint({_MARK!r} + json.dumps(answer))"
    command = [*(python or [sys.executable]), "-c", program]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Probe(error=getattr(error, "strerror", f"no answer in {_PATIENCE_S} s"))
    if done.returncode < 0:
        return _Probe(error=f"it crashed ({signal.strsignal(-done.returncode)})")
    if done.returncode == 0 and _MARK in done.stdout:
        return _Probe(json.loads(done.stdout.rpartition(_MARK)[2].splitlines()[0]))
    causes = re.findall(r"^\w+(?:Error|Exception)\b.*", done.stderr, re.MULTILINE)
    return _Probe(error=causes[-1] if causes else f"it ended with status {done.returncode}")


def _gnuradio_python() -> str | None:
    """The interpreter that GNU Radio was installed for."""
    candidates = ["/usr/bin/python3"]
    if compiler := shutil.which("grcc"):
        with open(compiler, "rb") as script:
            candidates[:0] = re.findall(r"^#!\s*(\S*python\S*)", os.fsdecode(script.readline(500)))
    works = (python for python in candidates if not _probe(_GNURADIO, python, "-Es").error)
    return next(works, None)


def _interpreter(gnuradio: _Probe, numpy_is_at_fault: bool) -> Finding:
    this = f"Python {platform.python_version()} at {sys.executable}"
    if not gnuradio.error:
        return Finding("python", "ok", f"{this}, GNU Radio {gnuradio.answer}")
    if numpy_is_at_fault:
        fix = "mend NumPy, as below"
    elif (native := _gnuradio_python()) is None:
        fix = "sudo apt install --reinstall gnuradio"
    elif not _probe(_GNURADIO, sys.executable, "-E").error:
        fix = "unset PYTHONPATH, which hides GNU Radio"
    else:
        fix = f"{shlex.quote(native)} -m venv --system-site-packages VENV, then install into VENV"
    return Finding("python", "fail", f"{this} cannot import GNU Radio: {gnuradio.error}", fix)


def _gnuradio_site() -> Path | None:
    folders = (Path(folder) for folder in sys.path)
    return next((folder for folder in folders if (folder / "gnuradio/gr").is_dir()), None)


def _numpy(gnuradio: _Probe) -> Finding:
    site = _gnuradio_site()
    if site is None:
        return Finding("numpy", "skipped", "needs GNU Radio")
    used = _probe(_NUMPY)
    error = used.error or gnuradio.error or _probe(_ARRAYS).error
    if not error:
        return Finding("numpy", "ok", f"NumPy {used.answer} suits GNU Radio")
    found = importlib.util.find_spec("numpy")
    folder = Path(found.origin).parents[1] if found and found.origin else site
    if folder != site and (site / "numpy").is_dir():
        intended = _probe(f"sys.path.insert(0, {str(site)!r})\n{_NUMPY}").answer
        detail = f"NumPy {used.answer} in {folder} hides GNU Radio's {intended}: {error}"
        # What pip installed along with that NumPy needs it, and must go too.
        packages = [name for name in ("numpy", "scipy", "matplotlib") if (folder / name).is_dir()]
        fix = shlex.join([sys.executable, "-m", "pip", "uninstall", *packages])
        return Finding("numpy", "fail", detail, fix)
    if gnuradio.error and not used.error:
        return Finding("numpy", "skipped", "needs GNU Radio")
    return Finding("numpy", "fail", error, "sudo apt install --reinstall python3-numpy")


def _pybind11_abis(binaries: list[Path]) -> set[str]:
    found = (_PYBIND11_ABI.search(binary.read_bytes()) for binary in binaries)
    return {match[1].decode() for match in found if match}


def _pybind11() -> Finding:
    """Two extensions can share classes only if they name pybind11's internals alike."""
    site = _gnuradio_site()
    theirs = _pybind11_abis(list(site.glob("gnuradio/gr/gr_python*.so")) if site else [])
    ours = _pybind11_abis(list(locations.python_folder().glob("gnuradio/radcom/bindings/*.so")))
    if not theirs or not ours:
        return Finding("pybind11", "skipped", "needs GNU Radio and the extensions")
    if ours == theirs:
        return Finding("pybind11", "ok", f"the same ABI as GNU Radio, {', '.join(ours)}")
    return Finding(
        "pybind11",
        "fail",
        f"built with {', '.join(sorted(ours - theirs))}, but GNU Radio with {', '.join(theirs)}",
        f"sudo apt install pybind11-dev g++, then {_REBUILD} with CXX=g++",
    )


def _extension(earlier_failure: bool) -> Finding:
    probe, own = _probe(_EXTENSION), locations.python_folder() / "gnuradio/radcom"
    if probe.error:
        fix = _REBUILD
        if earlier_failure:
            fix = "mend the failures above first"
        elif "libgnuradio-" in probe.error and "libgnuradio-radcom" not in probe.error:
            fix = f"GNU Radio has changed since the build: {_REBUILD}"
        elif other := _other_copy(own):
            fix = f"uninstall the copy in {other}, which Python takes first"
        return Finding("extension", "fail", f"gnuradio.radcom does not work: {probe.error}", fix)
    version, folder = probe.answer
    if Path(folder).resolve() != own.resolve():
        detail = f"the command is from {own}, but Python imports {version} from {folder}"
        return Finding("extension", "fail", detail, "uninstall one of the two copies")
    return Finding("extension", "ok", f"gr-radcom {version} in {folder} decodes a pulse")


def _other_copy(own: Path) -> Path | None:
    found = _probe("import importlib.util as u; answer = u.find_spec('gnuradio.radcom').origin")
    folder = Path(found.answer).parent.resolve() if found.answer else None
    return folder if folder != own.resolve() else None


def _python_path() -> list[Finding]:
    """The command finds its own prefix; flowgraphs and scripts may not."""
    folder = locations.python_folder()
    searched = _probe("answer = sys.path", sys.executable).answer or []
    if folder in [Path(entry).resolve() for entry in searched]:
        return []
    fix = f"export PYTHONPATH={shlex.quote(str(folder))}"
    return [Finding("path", "note", f"your own scripts will not find {folder}", fix)]


def _home() -> list[Finding]:
    if not home.is_unusable():
        return []
    detail = f"HOME ({os.environ['HOME']!r}) cannot be written, so your own flowgraphs will fail"
    return [Finding("home", "note", detail, "set HOME to a folder that can be written")]


def _libraries() -> Finding:
    imports = "import scipy.fft, scipy.optimize, matplotlib.figure"
    missing = [package for name, package in _NEEDED.items() if not importlib.util.find_spec(name)]
    if missing:
        fix = f"sudo apt install {' '.join(missing)}"
        return Finding("libraries", "fail", f"missing: {', '.join(missing)}", fix)
    if error := _probe(imports).error:
        fix = f"{shlex.quote(sys.executable)} -m pip uninstall scipy matplotlib, and use apt's"
        return Finding("libraries", "fail", f"SciPy or matplotlib does not import: {error}", fix)
    return Finding("libraries", "ok", ", ".join(_NEEDED))


def _grc() -> Finding:
    blocks = locations.blocks_folder()
    if blocks is None:
        return Finding("grc", "fail", "the block definitions are not installed", _REBUILD)
    searched = _probe(_BLOCK_PATHS)
    if searched.error:
        return Finding("grc", "skipped", f"needs GNU Radio Companion: {searched.error}")
    if any(blocks.resolve().is_relative_to(Path(path).resolve()) for path in searched.answer):
        return Finding("grc", "ok", f"Companion searches {blocks}")
    return Finding(
        "grc",
        "note",
        f"gnuradio-companion and grcc do not search {blocks}",
        "start it with `radcom companion`, which also gives flowgraphs this Python",
    )


def _displays() -> Finding:
    checks = {
        "gir1.2-gtk-3.0": "import gi; gi.require_version('Gtk', '3.0')",
        "python3-pyqtgraph": "import importlib.util as u; assert u.find_spec('pyqtgraph')",
    }
    if missing := " ".join(package for package, code in checks.items() if _probe(code).error):
        detail = f"Companion's window or the live display lacks {missing}"
        return Finding("displays", "note", detail, f"sudo apt install {missing}")
    return Finding("displays", "ok", "GTK 3 for Companion, pyqtgraph for the live display")


def _uhd() -> list[Finding]:
    probe = _probe(_UHD)
    if probe.error:
        fix = "sudo apt install gnuradio uhd-host"
        return [Finding("uhd", "note", f"no USRP can be opened: {probe.error}", fix)]
    version, prefix = probe.answer
    places = [Path(prefix, "share/uhd"), Path("/usr/share/uhd"), Path("/usr/local/share/uhd")]
    folders = [folder for place in places for folder in place.glob("**/images")]
    folders += map(Path, filter(None, os.environ.get("UHD_IMAGES_DIR", "").split(os.pathsep)))
    if any(any(folder.glob("usrp_*")) for folder in folders):
        driver = Finding("uhd", "ok", f"UHD {version}, with FPGA images")
    else:
        detail = f"UHD {version} has no FPGA images, which a B200 or B210 loads at every start"
        fix = "sudo apt install uhd-host && sudo uhd_images_downloader"
        driver = Finding("uhd", "note", detail, fix)
    module = locations.python_folder() / "gnuradio/radcom/radios/uhd_module"
    if any(module.glob("*.so")):
        return [driver, Finding("virtual", "ok", f"type=radcom_virtual is in {module}")]
    fix = f"sudo apt install libuhd-dev, then {_REBUILD}"
    return [driver, Finding("virtual", "note", "the virtual USRP was not built", fix)]


def examine() -> list[Finding]:
    """Every check, causes before their effects."""
    gnuradio = _probe(_GNURADIO)
    numpy = _numpy(gnuradio)
    findings = [_interpreter(gnuradio, numpy.status == "fail"), numpy, _pybind11()]
    findings.append(_extension(any(finding.status == "fail" for finding in findings)))
    if gnuradio.error:
        names = ("libraries", "grc", "displays", "uhd")
        return findings + [Finding(name, "skipped", "needs GNU Radio") for name in names]
    return [*findings, *_python_path(), *_home(), _libraries(), _grc(), _displays(), *_uhd()]
