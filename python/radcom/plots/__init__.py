"""Pictures, drawn with matplotlib."""

from ._ambiguity import save_ambiguity
from ._error_rates import error_rate_figure, save_sweep
from ._paper import paper_figure_names, save_paper_figures
from ._targets import draw_plan, draw_spectrogram, plan_figure, spectrogram_figure
from .maps import draw_map, map_figure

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
