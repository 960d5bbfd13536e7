"""The radar: its blocks, the same work on NumPy arrays, and their results."""

from .arrays import cfar, delay_doppler_maps, sense
from .blocks import delay_doppler, radar
from .file_sink import radar_file_sink
from .results import Map, table_from_pdu
from .simulator import target_simulator

__all__ = [
    "Map",
    "cfar",
    "delay_doppler",
    "delay_doppler_maps",
    "radar",
    "radar_file_sink",
    "sense",
    "table_from_pdu",
    "target_simulator",
]
