"""What a simulated radio does to an echo."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .._limits import real, whole


@dataclass(frozen=True)
class Impairments:
    """The faults of a radio; the defaults are a perfect one, and `b210()` is a typical one.

    Levels in dBc hold for sent samples of magnitude 1, and None leaves that fault out.

    Args:
        phase_noise_deg: the RMS phase noise of each of the two synthesizers.
        loop_bandwidth_hz: how far from the carrier that noise is flat.
        frequency_error_hz: between the transmitter and the receiver.
        gain_drift_db_per_s: how fast the gain changes.
        im3_dbc: the amplifier's third-order product.
        spur_dbc, image_dbc: the local oscillator's spur, and the IQ image.
        lo_offset_hz: the spur lands at this offset, and the image at twice it.
        adc_bits: the converter's resolution. It also clips, at a magnitude of 1.
    """

    phase_noise_deg: float = 0.0
    loop_bandwidth_hz: float = 100e3
    frequency_error_hz: float = 0.0
    gain_drift_db_per_s: float = 0.0
    im3_dbc: float | None = None
    spur_dbc: float | None = None
    image_dbc: float | None = None
    lo_offset_hz: float = 0.0
    adc_bits: int | None = None

    def __post_init__(self) -> None:
        real("phase_noise_deg", self.phase_noise_deg, 0, 10)
        real("loop_bandwidth_hz", self.loop_bandwidth_hz, 1, 1e9)
        real("gain_drift_db_per_s", self.gain_drift_db_per_s, -100, 100)
        for name in ("frequency_error_hz", "lo_offset_hz"):
            real(name, getattr(self, name), -1e9, 1e9)
        for name, highest in (("im3_dbc", -15), ("spur_dbc", 0), ("image_dbc", 0)):
            if getattr(self, name) is not None:
                real(name, getattr(self, name), -math.inf, highest)
        if self.adc_bits is not None:
            object.__setattr__(self, "adc_bits", whole("adc_bits", self.adc_bits, 2, 24))

    @classmethod
    def b210(cls) -> Impairments:
        """Levels assumed for a B210 near 5.8 GHz whose LO offset keeps the spur out of the band."""
        return cls(0.6, frequency_error_hz=0.5, gain_drift_db_per_s=0.01, im3_dbc=-40, adc_bits=12)
