"""Pictures, drawn with matplotlib."""

from .maps import draw_map, map_figure

__all__ = ["draw_map", "map_figure"]
