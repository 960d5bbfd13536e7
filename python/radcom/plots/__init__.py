"""Pictures, drawn with matplotlib."""

from ._error_rates import error_rate_figure
from .maps import draw_map, map_figure

__all__ = ["draw_map", "error_rate_figure", "map_figure"]
