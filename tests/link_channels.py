"""Fading and interference for the default waveform at 20 MS/s, written apart from the product's.

A level in dB is over the power during a pulse.
"""

import numpy as np
from scipy import fft

SAMP_RATE, PRI = 20e6, 256
# The first path's delay in samples, which leaves room for the precursors of a fractional one.
LEAD = 16
RAYS = 16

# 3GPP TR 38.901, tables 7.7.2-1 and 7.7.2-3: delay over the RMS delay spread, and power in dB.
TDL = {
    "A": (
        [0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586],
        [-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
         -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7],
    ),
    "C": (
        [0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523],
        [-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1,
         -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8],
    ),
}  # fmt: skip


def phasor(cycles):
    radians = np.float32(2 * np.pi * (cycles - np.rint(cycles)))
    return np.cos(radians) + np.complex64(1j) * np.sin(radians)


def gaussian(rng, *shape, level_db=0.0):
    scale = np.float32(10 ** (level_db / 20) / np.sqrt(2))
    return (scale * rng.standard_normal((*shape, 2), np.float32)).view(np.complex64)[..., 0]


def add_noise(samples, rng, snr_db):
    """At an E/N0 for pulses of 128 samples; in fading, that is the mean."""
    return samples + gaussian(rng, *samples.shape, level_db=10 * np.log10(128) - snr_db)


def shift(samples, hertz):
    return samples * phasor(np.arange(samples.shape[-1]) * (hertz / SAMP_RATE))


def fade(samples, rng, frames, model, spread_ns, doppler_hz):
    """Rayleigh paths with a Jakes spectrum, drawn anew for each frame and held during a pulse."""
    delays, powers_db = TDL[model]
    powers = 10 ** (np.array(powers_db) / 10)
    times = np.arange(len(samples) // PRI // frames)[:, None] * (PRI / SAMP_RATE)
    angles = np.pi * (np.arange(RAYS) + rng.random((frames, 1, 1))) / RAYS
    rays = gaussian(rng, frames, RAYS, len(powers))
    rays *= np.float32(np.sqrt(powers / powers.sum() / RAYS))
    gains = (phasor(doppler_hz * times * np.cos(angles)) @ rays).reshape(-1, len(powers))
    delays = LEAD + np.array(delays) * (spread_ns * 1e-9 * SAMP_RATE)
    paths = phasor(-np.outer(delays, fft.fftfreq(2 * PRI)))
    echoes = fft.ifft(fft.fft(samples.reshape(-1, PRI), 2 * PRI) * (gains @ paths))
    periods = np.zeros((len(echoes) + 1, PRI), np.complex64)
    periods[:-1] = echoes[:, :PRI]
    periods[1:] += echoes[:, PRI:]
    return periods.ravel()


def rooms(samples, responses):
    """Each frame through its own row of taps."""
    frames = samples.reshape(len(responses), -1)
    out = np.zeros(len(samples) + responses.shape[1] - 1, np.complex64)
    for number, (frame, taps) in enumerate(zip(frames, responses, strict=True)):
        heard = np.convolve(frame, np.complex64(taps))
        out[number * len(frame) :][: len(heard)] += heard
    return out


def carrier(samples, rng, level_db=10, hertz=625e3):
    """By default on one of the tones."""
    return samples + shift(np.full_like(samples, 10 ** (level_db / 20)), hertz) * phasor(
        rng.random()
    )


def narrow_noise(samples, rng, level_db=10, hertz=-1875e3, width_hz=200e3):
    spectrum = np.zeros(fft.next_fast_len(len(samples)), np.complex64)
    bins = np.flatnonzero(abs(fft.fftfreq(len(spectrum), 1 / SAMP_RATE) - hertz) < width_hz / 2)
    spectrum[bins] = gaussian(rng, len(bins), level_db=level_db - 10 * np.log10(len(bins)))
    return samples + fft.ifft(spectrum, norm="forward")[: len(samples)]


def _once_in_each(period_s, count, rng, spare=0):
    period = round(period_s * SAMP_RATE)
    starts = np.arange(0, count - period + 1, period)
    return starts + rng.integers(period - spare, size=len(starts))


def bursts(samples, rng, level_db=20, width_s=10e-6, period_s=1e-3):
    out, width = samples.copy(), round(width_s * SAMP_RATE)
    for start in _once_in_each(period_s, len(samples), rng, width):
        out[start : start + width] += gaussian(rng, width, level_db=level_db)
    return out


def gain_steps(samples, rng, level_db=6, degrees=60, period_s=2e-3):
    """The receiver's gain goes up and down by turns, so this comes after the noise."""
    edges = np.r_[0, _once_in_each(period_s, len(samples), rng), len(samples)]
    gains = np.complex64([1, 10 ** (level_db / 20) * np.exp(1j * np.radians(degrees))])
    return samples * np.repeat(np.resize(gains, len(edges) - 1), np.diff(edges))


INTERFERENCE = {
    "a carrier": carrier,
    "200 kHz of noise": narrow_noise,
    "10 µs bursts": bursts,
    "steps of gain and phase": gain_steps,
}
