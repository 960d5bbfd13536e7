from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ._waveform import waveform

_Settings = dict[str, Any]
_Samples = NDArray[np.complex64]
# range_m, range_rate_mps, amplitude, spreading, fluctuation_s
_Reflector = tuple[float, float, complex, bool, float]

class delay_doppler(gr.block):
    def __init__(self, waveform: waveform, settings: _Settings, /) -> None: ...
    def _counts(self) -> tuple[int, int, int]: ...

class radar_processor(delay_doppler):
    def set_pfa(self, pfa: float, /) -> None: ...
    def set_delay_offset(self, samples: float, /) -> None: ...
    def dropped_detections(self) -> int: ...

class target_simulator(gr.block):
    def __init__(
        self,
        reflectors: Sequence[_Reflector],
        samp_rate: float,
        center_freq: float,
        noise_power: float,
        seed: int,
        moving: bool,
        /,
    ) -> None: ...
    def _set_reflectors(self, reflectors: Sequence[_Reflector], /) -> None: ...
    def set_noise_power(self, noise_power: float) -> None: ...

def map_arrays(
    waveform: waveform, settings: _Settings, sent: _Samples, echo: _Samples, /
) -> list[list[Any]]: ...
def sense_arrays(
    waveform: waveform, settings: _Settings, sent: _Samples, echo: _Samples, /
) -> list[list[Any]]: ...
def read_message(message: Any, /) -> dict[str, Any]: ...
def cfar_cells(
    power: NDArray[np.float32],
    doppler: Sequence[int],
    delay: Sequence[int],
    detector: str,
    pfa: float,
    /,
) -> list[int]: ...
def describe(waveform: waveform, settings: _Settings, /) -> dict[str, Any]: ...
