"""Joint radar and communications with phase-modulated frequency permutations."""

from ._sensing import (
    Map,
    cfar,
    delay_doppler,
    delay_doppler_maps,
    radar,
    sense,
    table_from_pdu,
    target_simulator,
)
from ._waveform import Waveform
from .bindings._comms import (
    correlator_bank,
    hungarian_demodulator,
    pulse_modulator,
    symbol_demapper,
    symbol_mapper,
)

__version__ = "0.1.0"
__all__ = [
    "Map",
    "Waveform",
    "cfar",
    "correlator_bank",
    "delay_doppler",
    "delay_doppler_maps",
    "hungarian_demodulator",
    "pulse_modulator",
    "radar",
    "sense",
    "symbol_demapper",
    "symbol_mapper",
    "table_from_pdu",
    "target_simulator",
]
