"""Joint radar and communications with phase-modulated frequency permutations."""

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
    "Waveform",
    "correlator_bank",
    "hungarian_demodulator",
    "pulse_modulator",
    "symbol_demapper",
    "symbol_mapper",
]
