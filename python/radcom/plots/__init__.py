"""Pictures, drawn with matplotlib."""

import importlib
from typing import TYPE_CHECKING, Any

from .._radar.pictures.maps import draw_map, map_figure
from .._radar.pictures.targets import draw_plan, draw_spectrogram, plan_figure, spectrogram_figure
from ._error_rates import error_rate_figure, save_sweep

if TYPE_CHECKING:
    from ._ambiguity import save_ambiguity
    from ._paper import paper_figure_names, save_paper_figures

__all__ = [
    "draw_map",
    "draw_plan",
    "draw_spectrogram",
    "error_rate_figure",
    "map_figure",
    "paper_figure_names",
    "plan_figure",
    "save_ambiguity",
    "save_paper_figures",
    "save_sweep",
    "spectrogram_figure",
]

# These bring in SciPy, which a radar's picture should not wait for.
_ON_DEMAND = {
    "save_ambiguity": "._ambiguity",
    "paper_figure_names": "._paper",
    "save_paper_figures": "._paper",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_ON_DEMAND[name], __name__), name)
