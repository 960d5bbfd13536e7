"""Live Qt displays. Create them after the QApplication, in its thread."""

from ._delay_doppler import delay_doppler_sink
from ._plan_view import plan_view_sink
from ._spectrogram import spectrogram_sink
from ._status import status_display
from ._time_frequency import time_frequency_sink

__all__ = [
    "delay_doppler_sink",
    "plan_view_sink",
    "spectrogram_sink",
    "status_display",
    "time_frequency_sink",
]
