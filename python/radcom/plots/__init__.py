"""Pictures, drawn with matplotlib."""

from ._ambiguity import save_ambiguity
from ._error_rates import error_rate_figure, save_sweep
from ._paper import paper_figure_names, save_paper_figures
from .maps import draw_map, map_figure

__all__ = [
    "draw_map",
    "error_rate_figure",
    "map_figure",
    "paper_figure_names",
    "save_ambiguity",
    "save_paper_figures",
    "save_sweep",
]
