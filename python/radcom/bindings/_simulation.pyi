from collections.abc import Sequence

from gnuradio import gr

from ._waveform import waveform

class Swing:
    def __init__(
        self, amplitude_m: float, hz: float = 0.0, per_metre: float = 0.0, cycles: float = 0.0
    ) -> None: ...

class Part:
    def __init__(
        self, amplitude: complex, offset_m: float = 0.0, swings: Sequence[Swing] = ()
    ) -> None: ...

class Reflector:
    def __init__(
        self,
        range_m: float,
        range_rate_mps: float,
        amplitude: complex,
        spreading: bool = False,
        fluctuation_s: float = 0.0,
        steady_share: float = 0.0,
        angle_deg: float = 0.0,
        cross_rate_mps: float = 0.0,
        acceleration_mps2: float = 0.0,
        parts: Sequence[Part] = (),
        baseline_m: float = 0.0,
    ) -> None: ...

class Impairments:
    def __init__(
        self,
        phase_noise_rad: float,
        loop_bandwidth_hz: float,
        frequency_error_hz: float,
        gain_drift_db_per_s: float,
        compression: float,
        spur: float,
        image: float,
        lo_offset_hz: float,
        adc_bits: int,
        carrier: float,
        carrier_hz: float,
        burst: float,
        burst_share: float,
    ) -> None: ...

class own_crystal(gr.block):
    def __init__(self, waveform: waveform, ppm: float, allan: float, seed: int, /) -> None: ...

class target_simulator(gr.block):
    def __init__(
        self,
        reflectors: Sequence[Reflector],
        samp_rate: float,
        center_freq: float,
        noise_power: float,
        seed: int,
        moving: bool,
        channels: int,
        spacing: float,
        /,
    ) -> None: ...
    def _set_reflectors(self, reflectors: Sequence[Reflector], restart: bool, /) -> None: ...
    def _set_impairments(self, impairments: Impairments, /) -> None: ...
    def set_center_freq(self, center_freq: float) -> None: ...
    def set_noise_power(self, noise_power: float) -> None: ...
