"""Live Qt displays. Create them after the QApplication, in its thread."""

from ._delay_doppler import delay_doppler_sink
from ._time_frequency import time_frequency_sink

__all__ = ["delay_doppler_sink", "time_frequency_sink"]
