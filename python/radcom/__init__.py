"""Joint radar and communications with phase-modulated frequency permutations."""

from ._flowgraph import run
from ._link.file_assembler import file_assembler
from ._link.receiver import receiver
from ._link.transmitter import file_transmitter, transmitter
from ._radar import (
    Map,
    Spectrogram,
    bistatic_receiver,
    cfar,
    channel_gains,
    delay_doppler,
    delay_doppler_maps,
    echo_offset,
    fitting_pulses,
    micro_doppler,
    radar,
    radar_file_sink,
    radar_geometry,
    radar_report,
    sense,
    sense_bistatic,
    table_from_pdu,
    target_simulator,
)
from ._waveform import Waveform
from .bindings._link import deframer, framer, synchronizer
from .bindings._waveform import (
    correlator_bank,
    hungarian_demodulator,
    pulse_modulator,
    symbol_demapper,
    symbol_mapper,
)

__version__ = "0.3.0"
__all__ = [
    "Map",
    "Spectrogram",
    "Waveform",
    "bistatic_receiver",
    "cfar",
    "channel_gains",
    "correlator_bank",
    "deframer",
    "delay_doppler",
    "delay_doppler_maps",
    "echo_offset",
    "file_assembler",
    "file_transmitter",
    "fitting_pulses",
    "framer",
    "hungarian_demodulator",
    "micro_doppler",
    "pulse_modulator",
    "radar",
    "radar_file_sink",
    "radar_geometry",
    "radar_report",
    "receiver",
    "run",
    "sense",
    "sense_bistatic",
    "symbol_demapper",
    "symbol_mapper",
    "synchronizer",
    "table_from_pdu",
    "target_simulator",
    "transmitter",
]
