"""The command stays a thin layer over public names, and the library stays light to import."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("from gnuradio.radcom import run, recordings\nrecordings.Recording", 0),
        ("from gnuradio.radcom import _flowgraph", 1),
        ("from gnuradio.radcom.radios._uhd import UhdRadio", 1),
        ("def late():\n    import gnuradio.radcom.bindings", 1),
        ("from gnuradio.radcom.files import blaming", 1),
        ("from gnuradio import radcom\nradcom._waveform", 1),
    ],
)
def test_lint_refuses_what_is_private(tmp_path, source, status):
    (tmp_path / "command.py").write_text(source)
    finished = subprocess.run([sys.executable, ROOT / ".ci/public_imports.py", tmp_path])
    assert finished.returncode == status


def test_the_commands_modules_import_in_no_circle():
    paths = {path.stem: path for path in (ROOT / "apps/radcom_cli").glob("*.py")}
    paths["commands"] = ROOT / "apps/radcom_cli/commands/__init__.py"
    needs = {
        name: {
            needed
            for node in ast.walk(ast.parse(path.read_bytes()))
            if isinstance(node, ast.ImportFrom) and node.level
            for needed in ([node.module] if node.module else [alias.name for alias in node.names])
        }
        for name, path in paths.items()
    }
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("settings") < order.index("commands") < order.index("main")


def library_imports(depth):
    """What each part of the library imports, inside functions and for annotations too."""
    source, needs = ROOT / "python/radcom", {}
    for path in source.rglob("*.py"):
        parts = path.relative_to(source).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_bytes())):
            if not (isinstance(node, ast.ImportFrom) and node.level):
                continue
            base = parts[: -node.level] + tuple(node.module.split(".") if node.module else ())
            for named in ((*base, alias.name) for alias in node.names):
                place = source.joinpath(*named)
                needed = named if place.is_dir() or place.with_suffix(".py").exists() else base
                own = parts[:-1] if parts[-1] == "__init__" else parts
                if needed[:depth] != own[:depth]:
                    needs.setdefault(own[:depth], set()).add(needed[:depth])
    return needs


@pytest.mark.parametrize("depth", [1, 3], ids=["packages", "modules"])
def test_the_library_imports_in_no_circle(depth):
    order = list(graphlib.TopologicalSorter(library_imports(depth)).static_order())
    assert order.index(("_radar",)) < order.index(("simulation",))


def test_importing_the_library_loads_nothing_heavy():
    program = "import sys; from gnuradio.radcom import limits; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert not loaded & {"PyQt5", "matplotlib", "scipy", "gnuradio.uhd", "dask"}


def test_every_public_name_is_in_the_index():
    index = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    source = ROOT / "python/radcom"
    for path in [
        *source.glob("[!_]*.py"),
        source / "__init__.py",
        *source.glob("[!_]*/__init__.py"),
    ]:
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                assert [n for n in ast.literal_eval(node.value) if f"`{n}`" not in index] == []
