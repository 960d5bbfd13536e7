"""Fisher information and Cramer-Rao bounds for delay and Doppler."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants, fft

from .._limits import real, whole
from ._arrays import Complexes, Floats, linear_snr
from ._pulse import checked_pulse, sampled

Form = Literal["exact", "paper", "paper_simplified"]

MAX_SAMPLES = 2**23
_MAX_DRAWS = 100_000


@dataclass(frozen=True)
class CramerRao:
    """Lower bounds for unbiased estimates from one target, one value for each SNR.

    The unit of time is the subpulse for `cramer_rao` and the sample for `sampled_cramer_rao`.

    Args:
        delay_variance: in that unit, squared.
        omega_variance: of the Doppler shift, in radians per unit, squared.
        valid: False where the paper's printed form is negative, and the bounds are NaN.
    """

    delay_variance: Floats
    """In squared units of time."""
    omega_variance: Floats
    """Of the Doppler shift, in squared radians per unit of time."""
    valid: bool
    """False if the information matrix is not positive definite. The bounds are then NaN."""

    def range_m(self, unit_s: float) -> Floats:
        """The least RMS error in range, if the unit of time lasts `unit_s` seconds."""
        return np.sqrt(self.delay_variance) * _positive("unit_s", unit_s) * float(constants.c) / 2

    def doppler_hz(self, unit_s: float) -> Floats:
        """The least RMS error in Doppler, if the unit of time lasts `unit_s` seconds."""
        return np.sqrt(self.omega_variance) / (2 * np.pi * _positive("unit_s", unit_s))

    def velocity_mps(self, unit_s: float, center_freq: float) -> Floats:
        """The least RMS error in speed, for a unit of `unit_s` seconds and `center_freq` hertz."""
        wavelength = float(constants.c) / _positive("center_freq", center_freq)
        return self.doppler_hz(unit_s) * wavelength / 2


def fisher_information(
    tones: ArrayLike,
    phases: ArrayLike,
    snr_db: ArrayLike,
    *,
    form: Form = "exact",
    samples_per_subpulse: int | None = None,
    fluctuating: bool = True,
) -> Floats:
    """The information matrix of delay (subpulses) and Doppler (radians per subpulse).

    The result has the shape of `snr_db`, then (2, 2).

    Args:
        tones: each subpulse's frequency, in cycles per subpulse.
        phases: each subpulse's phase, in radians.
        snr_db: the energy of the echo over the noise density; one value or an array.
        form: "exact" for the sampled pulse under a band-limited delay, "paper" for the paper's (36)
            to (38) as printed with T = 1, or "paper_simplified" for that matrix's diagonal.
        samples_per_subpulse: also the paper's BT; by default twice the width of the band.
        fluctuating: True is the paper's Rayleigh target, whose mean is `snr_db`. False is a steady
            target of unknown amplitude and phase.
    """
    spread = _spread(tones, phases, form, samples_per_subpulse)
    return np.multiply.outer(_snr_factor(snr_db, fluctuating), spread)


def cramer_rao(
    tones: ArrayLike,
    phases: ArrayLike,
    snr_db: ArrayLike,
    *,
    form: Form = "exact",
    samples_per_subpulse: int | None = None,
    fluctuating: bool = True,
) -> CramerRao:
    """The Cramér-Rao bounds on delay and Doppler for one pulse.

    Args:
        tones: each subpulse's frequency, in cycles per subpulse.
        phases: each subpulse's phase, in radians.
        snr_db: the energy of the echo over the noise density; one value or an array.
        form: "exact" for the sampled pulse under a band-limited delay, "paper" for the paper's (36)
            to (38) as printed with T = 1, or "paper_simplified" for that matrix's diagonal.
        samples_per_subpulse: also the paper's BT; by default twice the width of the band.
        fluctuating: True is the paper's Rayleigh target, whose mean is `snr_db`. False is a steady
            target of unknown amplitude and phase.
    """
    spread = _spread(tones, phases, form, samples_per_subpulse)
    return _invert(spread, _snr_factor(snr_db, fluctuating))


def mean_cramer_rao(
    tones: ArrayLike,
    psk_order: int,
    snr_db: ArrayLike,
    *,
    samples_per_subpulse: int | None = None,
    fluctuating: bool = True,
    pulses: int = 2000,
    seed: int = 0,
) -> CramerRao:
    """The exact variances of `cramer_rao`, averaged over random PSK phases.

    Args:
        tones: each subpulse's frequency, in cycles per subpulse.
        psk_order: how many phases there are to draw from.
        snr_db, samples_per_subpulse, fluctuating: as for `cramer_rao`.
        pulses, seed: the number of draws, and their seed.
    """
    order = whole("psk_order", psk_order, 1, 2**31)
    shape = whole("pulses", pulses, 1, _MAX_DRAWS), np.size(tones)
    digits = np.random.default_rng(whole("seed", seed, 0)).integers(0, order, shape)
    spreads = (
        _spread(tones, 2 * np.pi * row / order, "exact", samples_per_subpulse) for row in digits
    )
    bounds = [_invert(spread, np.ones(())) for spread in spreads]
    factor = _snr_factor(snr_db, fluctuating)
    return CramerRao(
        np.mean([bound.delay_variance for bound in bounds]) / factor,
        np.mean([bound.omega_variance for bound in bounds]) / factor,
        all(bound.valid for bound in bounds),
    )


def sampled_cramer_rao(
    samples: ArrayLike, snr_db: ArrayLike, *, fluctuating: bool = True
) -> CramerRao:
    """The exact bounds for any sent samples, such as a train of pulses with its gaps.

    Args:
        samples: what was sent.
        snr_db: the energy of the whole echo over the noise density.
        fluctuating: True is the paper's Rayleigh target, whose mean is `snr_db`. False is a steady
            target of unknown amplitude and phase.
    """
    if np.ndim(samples) != 1 or not 1 <= np.size(samples) <= MAX_SAMPLES:
        raise ValueError(f"samples must be one row of 1 to {MAX_SAMPLES} values")
    signal = np.asarray(samples, dtype=np.complex128)
    if not np.isfinite(signal).all() or not signal.any():
        raise ValueError("samples must be finite and not all zero")
    return _invert(_sampled_spread(signal), _snr_factor(snr_db, fluctuating))


def _positive(name: str, value: float) -> float:
    return real(name, value, 1e-18, 1e18)


def _snr_factor(snr_db: ArrayLike, fluctuating: bool) -> Floats:
    snr = linear_snr(snr_db)
    return 2 * snr**2 / (1 + snr) if fluctuating else 2 * snr


def _invert(spread: Floats, factor: Floats) -> CramerRao:
    determinant = spread[0, 0] * spread[1, 1] - spread[0, 1] ** 2
    valid = bool(determinant > 0)
    scale = 1 / (factor * (determinant if valid else np.nan))
    return CramerRao(spread[1, 1] * scale, spread[0, 0] * scale, valid)


def _spread(tones: ArrayLike, phases: ArrayLike, form: Form, rate: int | None) -> Floats:
    """The information matrix without the factor that depends on the SNR."""
    if form not in get_args(Form):
        raise ValueError(f"form must be one of {', '.join(get_args(Form))}, not {form!r}")
    frequencies, angles = checked_pulse(tones, phases)
    count, highest = frequencies.size, np.abs(frequencies).max()
    if rate is None:
        band = np.ptp(frequencies) * count / max(count - 1, 1)
        rate = math.ceil(2 * max(band, highest + 1) - 1e-9)
    rate = whole("samples_per_subpulse", rate, 1, MAX_SAMPLES // count)
    if form != "exact":
        printed = _printed_spread(frequencies, angles, rate)
        return printed if form == "paper" else np.diag(np.diag(printed))
    if 2 * highest > rate:
        raise ValueError(
            f"samples_per_subpulse must be at least {math.ceil(2 * highest)}, or the tones alias"
        )
    per_sample = _sampled_spread(sampled(frequencies, angles, np.arange(rate) / rate))
    return per_sample * np.array([[rate**2, 1], [1, rate**-2]])


def _printed_spread(tones: Floats, phases: Floats, bandwidth: int) -> Floats:
    count = tones.size
    smoothness = np.cos(2 * np.pi * tones.min() - np.diff(phases)).sum()
    coupling = -np.pi * tones @ (2 * np.arange(count) + 1)
    return np.array(
        [[2 * bandwidth * (count - smoothness) / count, coupling], [coupling, count**2 / 12]]
    )


def _sampled_spread(signal: Complexes) -> Floats:
    """Second central moments in frequency and time of the sinc-interpolated samples."""
    signal = signal / np.abs(signal).max()
    power = np.abs(signal) ** 2
    energy = power.sum()
    time = np.arange(signal.size, dtype=np.float64)
    time -= power @ time / energy

    # The first and second derivatives of sinc at whole lags, applied as linear convolutions.
    size = fft.next_fast_len(2 * signal.size)
    spectrum = fft.fft(signal, size)
    lag = np.rint(fft.fftfreq(size, 1 / size))
    kernel = np.divide(1 - 2 * (lag % 2), lag, out=np.zeros(size), where=lag != 0)
    slope = fft.ifft(spectrum * fft.fft(kernel), overwrite_x=True)[: signal.size]
    frequency = (signal.conj() * slope).imag / energy
    np.divide(2 * kernel, lag, out=kernel, where=lag != 0)
    kernel[0] = np.pi**2 / 3
    mean_square = np.abs(spectrum) ** 2 @ fft.fft(kernel).real / (size * energy)

    # A later echo of a rising tone looks like a lower Doppler, hence the minus sign.
    coupling = -frequency @ time
    return np.array(
        [[mean_square - frequency.sum() ** 2, coupling], [coupling, power @ time**2 / energy]]
    )
