"""The radar: its blocks, the same work on NumPy arrays, and their results."""

from .arrays import cfar, delay_doppler_maps, micro_doppler, sense
from .bistatic import bistatic_receiver, sense_bistatic
from .blocks import delay_doppler, radar
from .calibration import channel_gains, echo_offset
from .file_sink import radar_file_sink, radar_report
from .results import Map, table_from_pdu
from .settings import fitting_pulses, radar_geometry
from .simulator import target_simulator
from .spectrogram import Spectrogram

__all__ = [
    "Map",
    "Spectrogram",
    "bistatic_receiver",
    "cfar",
    "channel_gains",
    "delay_doppler",
    "delay_doppler_maps",
    "echo_offset",
    "fitting_pulses",
    "micro_doppler",
    "radar",
    "radar_file_sink",
    "radar_geometry",
    "radar_report",
    "sense",
    "sense_bistatic",
    "table_from_pdu",
    "target_simulator",
]
