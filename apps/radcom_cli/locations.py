"""Where this installation keeps its GRC block definitions and examples."""

from pathlib import Path

_SITE = Path(__file__).resolve().parent.parent


def _find(in_wheel: str, under_prefix: str, pattern: str) -> Path | None:
    candidates = [_SITE / "gnuradio/radcom" / in_wheel]
    candidates += [prefix / "share/gnuradio" / under_prefix for prefix in _SITE.parents]
    return next((folder for folder in candidates if any(folder.glob(pattern))), None)


def blocks_folder() -> Path | None:
    """The folder that GRC must search."""
    return _find("grc", "grc/blocks", "radcom_*.block.yml")


def examples_folder() -> Path | None:
    """The folder of the example flowgraphs."""
    return _find("examples", "examples/radcom", "*.grc")


def python_folder() -> Path:
    """The folder that Python must search."""
    return _SITE
