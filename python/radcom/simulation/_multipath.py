"""The path between two radios: echoes that fade, the offsets of two oscillators, and noise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from .._limits import MAX_ANTENNAS, real, whole
from .._waveform import Waveform
from ..bindings import _channel
from ._profiles import DELAY_PROFILES, PROFILES, Profile

# The sum of this many rays fades by 20 dB within 2% as often as a Rayleigh gain does.
_RAYS = 32
# A path between two samples is a windowed sinc, flat to 1% up to 0.42 cycles per sample. It reaches
# this far each way, so every path is this late; GNU Radio's resampler takes 3 samples back.
_SINC_REACH = 11
_KAISER_BETA = 5.0
_MAX_TAPS = 4096
_MAX_CLOCK_OFFSET_PPM = 10_000
_MAX_SNR_DB = 200


def _draw_rays(
    profile: Profile, antennas: int, rng: np.random.Generator
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each ray's gain and Doppler shift, shaped (antennas, paths, rays).

    Rays of equal strength and random phase come from evenly spaced directions, which gives the
    Jakes spectrum in one long run as well as over many seeds.
    """
    powers = 10 ** (np.array(profile.powers_db) / 10)
    shape = (antennas, len(powers), _RAYS)
    shares = np.broadcast_to(powers[:, None] / powers.sum() / _RAYS, shape).copy()
    shifts = np.cos(np.pi * (np.arange(_RAYS) + rng.random((*shape[:2], 1))) / _RAYS)
    if profile.line_of_sight is not None:
        shares[:, 0] *= _RAYS * (np.arange(_RAYS) == 0)
        shifts[:, 0] = profile.line_of_sight
    return np.sqrt(shares) * np.exp(2j * np.pi * rng.random(shape)), shifts


def _delay_filters(delays: NDArray[Any]) -> NDArray[Any]:
    """A row of taps for each delay in samples."""
    reach = _SINC_REACH if delays.any() else 1
    lags = np.arange(_SINC_REACH + math.ceil(delays.max()) + reach) - _SINC_REACH - delays[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lags / _SINC_REACH) ** 2, 0)))
    return np.sinc(lags) * window / np.i0(_KAISER_BETA) * (np.abs(lags) < _SINC_REACH)


def _given_filters(taps: ArrayLike, antennas: int) -> NDArray[Any]:
    try:
        rows = np.atleast_2d(np.asarray(taps, np.complex128))
    except (TypeError, ValueError, OverflowError):
        raise ValueError("taps must be complex numbers") from None
    if rows.ndim > 2 or len(rows) not in (1, antennas) or not 1 <= rows.shape[1] <= _MAX_TAPS:
        raise ValueError(
            f"taps must be 1 to {_MAX_TAPS} gains, or a row of them for each of the {antennas} "
            f"antenna(s), not shape {np.shape(taps)}"
        )
    if not (np.abs(rows) < 1e30).all():
        raise ValueError("taps must be finite")
    return np.pad(np.broadcast_to(rows, (antennas, rows.shape[1])), ((0, 0), (_SINC_REACH, 0)))


class multipath_channel(gr.hier_block2):
    """The way from a transmitter to a receiver: fading echoes, two oscillators, and noise.

    The first path is 8 samples late.

    Args:
        waveform: gives the energy of a pulse and the sample rate.
        snr_db: the mean E/N0 on each antenna, for pulses of amplitude 1; None adds no noise.
        profile: one of PROFILES, each with a mean power gain of 1: "flat" (a line of sight alone),
            "rayleigh" (one fading path), or 3GPP's "tdl-a" to "tdl-e".
        delay_spread_s: the RMS delay spread that a TDL profile is stretched to.
        doppler_hz: the greatest shift, which is speed over wavelength. At 0 the channel is one
            fixed draw.
        antennas: the number of outputs, which fade independently.
        carrier_offset_hz: how much higher the transmitter's carrier is than the receiver's.
        clock_offset_ppm: how much faster its sample clock is.
        taps: complex gains one sample apart, in place of a profile: one row, or one for each
            antenna.
        seed: of the fading and the noise.
        samp_rate: by default the waveform's.
    """

    def __init__(
        self,
        waveform: Waveform,
        snr_db: float | None = None,
        profile: str = "flat",
        delay_spread_s: float = 100e-9,
        doppler_hz: float = 0.0,
        antennas: int = 1,
        carrier_offset_hz: float = 0.0,
        clock_offset_ppm: float = 0.0,
        taps: ArrayLike | None = None,
        seed: int = 0,
        samp_rate: float | None = None,
    ) -> None:
        from gnuradio import channels

        if profile not in PROFILES:
            raise ValueError(f"profile must be one of {', '.join(PROFILES)}, not {profile!r}")
        if taps is not None and profile != "flat":
            raise ValueError(f"give taps or the profile {profile}, not both")
        antennas = whole("antennas", antennas, 1, MAX_ANTENNAS)
        rng = np.random.default_rng(whole("seed", seed, 0))
        self._rate, self._pulse_energy = waveform.rate(samp_rate), waveform.samples_per_pulse
        self._profile = DELAY_PROFILES[profile]
        filters = self._filters(delay_spread_s)
        gains, shifts = _draw_rays(self._profile, antennas, rng)
        if taps is not None:
            # A path for each antenna, which only that antenna hears.
            filters = _given_filters(taps, antennas)
            gains, shifts = np.eye(antennas), np.ones((antennas, antennas))
        self._paths = _channel.multipath_filter(
            antennas,
            len(filters),
            gains.ravel().tolist(),
            shifts.ravel().tolist(),
            self._doppler(doppler_hz),
            filters.ravel().tolist(),
        )
        self._radios = [
            channels.channel_model(noise_seed=int(rng.integers(1, 2**31))) for _ in range(antennas)
        ]
        self.set_snr_db(snr_db)
        self.set_carrier_offset_hz(carrier_offset_hz)
        self.set_clock_offset_ppm(clock_offset_ppm)

        streams = [gr.io_signature(count, count, gr.sizeof_gr_complex) for count in (1, antennas)]
        gr.hier_block2.__init__(self, "multipath_channel", *streams)
        self.connect(self, self._paths)
        for antenna, radio in enumerate(self._radios):
            self.connect((self._paths, antenna), radio, (self, antenna))

    def set_snr_db(self, snr_db: float | None) -> None:
        """Sets the mean E/N0 on each antenna; None turns the noise off."""
        level = math.inf if snr_db is None else real("snr_db", snr_db, -_MAX_SNR_DB, _MAX_SNR_DB)
        for radio in self._radios:
            radio.set_noise_voltage(math.sqrt(self._pulse_energy / 10 ** (level / 10)))

    def set_doppler_hz(self, doppler_hz: float) -> None:
        """Sets the greatest Doppler shift. The fading carries on without a jump."""
        self._paths.set_doppler(self._doppler(doppler_hz))

    def set_delay_spread_s(self, delay_spread_s: float) -> None:
        """Only the TDL profiles have one."""
        filters = self._filters(delay_spread_s)
        if len(filters) > 1:
            self._paths.set_responses(filters.ravel().tolist())

    def set_carrier_offset_hz(self, carrier_offset_hz: float) -> None:
        """Sets how much higher the transmitter's carrier is."""
        offset = real("carrier_offset_hz", carrier_offset_hz, -self._rate / 2, self._rate / 2)
        for radio in self._radios:
            radio.set_frequency_offset(offset / self._rate)

    def set_clock_offset_ppm(self, clock_offset_ppm: float) -> None:
        """Sets how much faster the transmitter's sample clock is."""
        most = _MAX_CLOCK_OFFSET_PPM
        ratio = 1 + 1e-6 * real("clock_offset_ppm", clock_offset_ppm, -most, most)
        for radio in self._radios:
            radio.set_timing_offset(ratio)

    def _doppler(self, doppler_hz: float) -> float:
        return real("doppler_hz", doppler_hz, 0, self._rate / 100) / self._rate

    def _filters(self, delay_spread_s: float) -> NDArray[Any]:
        delays = np.array(self._profile.delays) * self._rate
        longest = _MAX_TAPS / delays.max() if delays.any() else 1.0
        return _delay_filters(delays * real("delay_spread_s", delay_spread_s, 0, longest))
