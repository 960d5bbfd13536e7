"""Seeded models of two radios that share no clock, at 20 MS/s and 5.8 GHz.

Levels are dB per sample over unit receiver noise. The transmitter stands at (0, 0) and the receiver
at (BASELINE, 0). A *range* is half of what a path is longer than the direct one, which is what a
radar shows when the direct path is its zero. `sent` is any array of a multiple of 256 samples.

    sent -> TX phase, TX noise -> direct path, clutter, movers -> filters, the other sample clock
         -> carrier offset and wander (+ the station's own echo) -> RX phase -> + noise -> ADC

    rx = received(world.train(4 * 4096), direct_db=35, objects=probes())         # a listener
    rx = received(sent, 35, objects=probes(), **SHARED)                          # on one clock
    rx = station(half_train(4096, 0, 1), half_train(4096, 1, 2), peer_db=20)     # two-way
"""

import sys
from pathlib import Path

import numpy as np
from scipy import fft, signal

sys.path.append(str(Path(__file__).parent / "radar"))
import world_model as world
from world_model import FC, FS, C, amplitude, cis, noise

BASELINE = 50.0
SHARED = {"ppm": 0.0, "allan": 0.0, "drift_per_s": 0.0, "tune_hz": 0.0}


# Clocks and sampling.


def clock_error(n, seed, ppm=2.0, allan=3e-10, drift_per_s=2e-9, step=1):
    """Seconds by which the transmitter's crystal has run ahead, at each of the receiver's samples.

    The wander is flicker FM, so the pair's Allan deviation is `allan` from 1 ms to some seconds.
    """
    size, rate = max(1 << 19, 4 * n // 256), FS / 256
    f = np.maximum(fft.rfftfreq(size, 1 / rate), rate / size)
    density = allan**2 / (2 * np.log(2)) / f * rate * size / 2
    wander = np.cumsum(fft.irfft(noise(f.size, seed) * np.sqrt(density), size)) / rate
    t = np.arange(0, n, step) / FS
    return 1e-6 * ppm * t + drift_per_s * t**2 / 2 + np.interp(t, np.arange(size) / rate, wander)


def filters(edge_hz=8.5e6, fine=256):
    """The TX and RX filters together, as a function of time in samples. Each is 6 dB down at
    `edge_hz`, like world.front_end's. From about 9 MHz up, they let the pulses' skirts alias."""
    one = signal.firwin(24 * fine + 1, edge_hz, fs=fine * FS, window=("kaiser", 7))
    both = fine * signal.fftconvolve(one, one)
    return lambda u: np.interp(u, np.arange(both.size) / fine - 24, both, 0, 0)


def resample(x, at, kernel, degree=6):
    """The sum over k of x[k] kernel(at - k), for a kernel within 24 samples (a Farrow filter)."""
    nodes = 0.5 * np.cos(np.pi * (np.arange(32) + 0.5) / 32)
    branches = np.polyfit(nodes, kernel(nodes[:, None] + np.arange(-24, 25)), degree)
    whole = np.rint(at)
    part, index = (at - whole).astype("f4"), np.clip(whole.astype(int) + 64, 0, x.size + 127)
    spectra = fft.fft(
        np.lib.stride_tricks.sliding_window_view(np.pad(x.astype("c8"), (88, 1200)), 1024)[::976]
    )
    out = np.zeros(at.size, "c8")
    for taps in branches:
        out *= part
        out += fft.ifft(spectra * fft.fft(taps, 1024).astype("c8"))[:, 48:].ravel()[index]
    return out


def turn(cycles):
    return cis(2 * np.pi * (cycles - np.rint(cycles)))


# The scene.


def mover(x, y, vx, vy, db, baseline=BASELINE):
    """A point that starts at (x, y), as a list of one scatterer. A baseline of 0 is monostatic."""

    def at(t):
        px, py = x + vx * t, y + vy * t
        return (np.hypot(px, py) + np.hypot(px - baseline, py) - baseline) / 2, amplitude(db)

    return [at]


def probes(map_db=25.0, baseline=BASELINE):
    """A walker (51 m, +1.3 m/s on the map) and a car (278 m, -11.9 m/s)."""
    db = map_db - world.MAP_GAIN_DB
    return mover(40, 70, 0, 1.4, db, baseline) + mover(60, 300, 0, -12, db, baseline)


def path_taps(range_m):
    """1024 taps, with range 0 at tap 32."""
    whole, part = divmod(range_m / world.METRES_PER_SAMPLE, 1)
    return np.roll(np.pad(world.delay_taps(part), (0, 768)), int(whole))


def paths(x, first_db, static, objects):
    """A path at range 0 (None leaves it out), static (range, gain) to 7 km, movers to 1.4 km."""
    static = list(world.clutter() if static is None else static)
    static += [] if first_db is None else [(0.0, amplitude(first_db))]
    taps = sum(gain * path_taps(r) for r, gain in static)
    y = world.convolve(x, taps + np.zeros(1024), 32)
    return y + world.moving_echo(x, objects) if len(objects) else y


# The radios.


def arriving(
    sent,
    first_db,
    static=None,
    objects=(),
    phase_deg=0.6,
    delay=BASELINE / C * FS,
    tune_hz=0.5,
    edge_hz=8.5e6,
    tx_noise_dbc=-65.0,
    seed=11,
    **clock,
):
    """One transmitter's signal on the receiver's grid, before the receiver's own faults.

    `delay` is the first path's at time 0, in samples. `tune_hz` is the part of the carrier offset
    that is the synthesizers' rounding, and so is not in the sample clock. `clock` goes to
    clock_error.
    """
    n = sent.size
    x = sent + np.float32(amplitude(tx_noise_dbc)) * noise(n, [seed, 1])
    if phase_deg:
        x = x * cis(world.phase_noise(n, [seed, 2], phase_deg))
    ahead, k = clock_error(n, [seed, 5], **clock), np.arange(n)
    y = resample(paths(x, first_db, static, objects), k + FS * ahead - delay, filters(edge_hz))
    return y * turn(FC * ahead + tune_hz / FS * k)


def digitised(y, phase_deg, bits, seed):
    """RX phase noise, noise, and an ADC whose full scale is twice the peak."""
    if phase_deg:
        y = y * cis(-world.phase_noise(y.size, [seed, 3], phase_deg))
    y = y + noise(y.size, [seed, 4])
    return world.quantise(y, 2 * abs(y).max(), bits) if bits else y


def received(
    sent, direct_db=35.0, static=None, objects=(), phase_deg=0.6, bits=12, seed=11, **link
):
    """What a receive-only station hears. `link` goes to arriving."""
    return digitised(
        arriving(sent, direct_db, static, objects, phase_deg, seed=seed, **link),
        phase_deg,
        bits,
        seed,
    )


def half_train(pulses, half, seed=1):
    """Random pulses at a period of 512, starting at sample 0 (half 0) or 256 (half 1)."""
    return np.pad(
        world.train(pulses, seed).reshape(pulses, 256), ((0, 0), (256 * half, 256 - 256 * half))
    ).ravel()


def station(
    own,
    peer,
    leakage_db=50.0,
    peer_db=20.0,
    static=None,
    objects=(),
    peer_static=(),
    peer_objects=(),
    phase_deg=0.6,
    bits=12,
    seed=11,
    **link,
):
    """What a station hears that sends `own` while its peer sends `peer`, each on its own clock.

    The arrays hold the schedule, so they may share a period or overlap. Either may be None.
    `link` goes to arriving, for the peer.
    """
    y = 0
    if own is not None:
        y = y + arriving(
            own, leakage_db, static, objects, phase_deg, delay=0.3, seed=seed, **SHARED
        )
    if peer is not None:
        y = y + arriving(peer, peer_db, peer_static, peer_objects, phase_deg, seed=seed + 1, **link)
    return digitised(y, phase_deg, bits, seed)
