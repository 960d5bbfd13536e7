"""Seeded models of what a B210 radar meets at 20 MS/s and 5.8 GHz, in NumPy and SciPy only.

Levels are dB per sample over unit receiver noise. A scatterer is a function of time in seconds that
returns (range in m, complex amplitude), and an object is a list of scatterers. `echo` is the chain:

    sent -> DAC, filters, amplifier, TX noise, TX phase -> leakage, clutter, objects
         -> RX phase, frequency error, gain drift, LO offset -> interference, noise -> ADC

    sent = train(2 * PULSES)
    received = echo(sent, objects=probes(), **RADIO)
"""

import functools

import numpy as np
from scipy import fft, signal, special

FS, FC, C = 20e6, 5.8e9, 299792458.0
PRI, PULSE, PULSES = 256, 128, 4096
WAVELENGTH, METRES_PER_SAMPLE = C / FC, C / 2 / FS
MAP_GAIN_DB = 10 * np.log10(PULSE * PULSES / 1.5)  # from a sample to the Hann map
PROBES = ((300.0, -12.0), (45.0, 1.4))  # (m, m/s) of two weak movers
RADIO = {
    "phase_deg": 0.6,
    "offset_hz": 0.5,
    "drift_db_per_s": 0.01,
    "im3_dbc": -40.0,
    "tx_noise_dbc": -65.0,
    "bits": 12,
}
# The models work on rows of this many samples, whatever the pulses' period.
_ROW, _LEAD = 256, 32


def amplitude(db):
    return 10 ** (db / 20)


def level_db(rcs_m2, range_m):
    """The radar equation with 10 dBm, two 10 dBi antennas and an 8 dB noise figure."""
    power = 0.01 * 100 * WAVELENGTH**2 * rcs_m2 / ((4 * np.pi) ** 3 * range_m**4)
    return 10 * np.log10(power / (1.380649e-23 * 290 * FS * 10**0.8))


def noise(count, seed):
    parts = np.random.default_rng(seed).standard_normal(2 * count, "f4")
    parts *= np.float32(0.5**0.5)
    return parts.view("c8")


def cis(phase):
    phase = np.asarray(phase, "f4")
    out = np.empty(phase.shape, "c8")
    out.real, out.imag = np.cos(phase), np.sin(phase)
    return out


def tone(count, hz):
    rows = np.exp(2j * np.pi * hz / FS * _ROW * np.arange(-(-count // _ROW))).astype("c8")
    within = np.exp(2j * np.pi * hz / FS * np.arange(_ROW)).astype("c8")
    return np.outer(rows, within).ravel()[:count]


def train(pulses, seed=1, period=PRI):
    """Default pulses with random data: 8 permuted tones of 16 samples, QPSK."""
    random = np.random.default_rng(seed)
    tones = cis(2 * np.pi * np.outer(np.arange(8) - 3.5, np.arange(16)) / 16)
    order = random.permuted(np.tile(np.arange(8), (pulses, 1)), axis=1)
    body = tones[order] * cis(np.pi / 2 * random.integers(4, size=(pulses, 8, 1)))
    return np.pad(body.reshape(pulses, PULSE), ((0, 0), (0, period - PULSE))).ravel()


def delay_taps(delays, half=24):
    """Kaiser-windowed sincs, with zero delay at tap _LEAD."""
    u = np.arange(_ROW) - _LEAD - np.asarray(delays, float)[..., None]
    window = special.i0(8 * np.sqrt(np.maximum(1 - (u / half) ** 2, 0))) / special.i0(8)
    return np.sinc(u) * window * (abs(u) < half)


def convolve(samples, taps, lead):
    return signal.oaconvolve(samples, taps.astype("c8"))[lead : lead + samples.size]


# The static scene, and scatterers that move.


def clutter(count=20, seed=2):
    """(range, amplitude) of static scatterers at 15 to 700 m and 10 to 30 dB."""
    random = np.random.default_rng(seed)
    return [
        (
            random.uniform(15, 700),
            amplitude(random.uniform(10, 30)) * np.exp(2j * np.pi * random.random()),
        )
        for _ in range(count)
    ]


def static_echo(sent, leakage, scatterers, leakage_delay=0.3):
    taps = leakage * delay_taps(leakage_delay) + 0j
    for range_m, gain in scatterers:
        taps += gain * delay_taps(range_m / METRES_PER_SAMPLE)
    return convolve(sent, taps, _LEAD)


def moving_echo(sent, scatterers, step=256):
    """Gains follow each row, with their slope inside it; delays are blended over `step` rows."""
    count = sent.size // _ROW
    times = (np.arange(count) * _ROW + PULSE / 2) / FS
    ranges, gains = (
        np.array([np.broadcast_to(value, times.shape) for value in part]).T
        for part in zip(*(scatterer(times) for scatterer in scatterers), strict=True)
    )
    gains = (gains * np.exp(-4j * np.pi * ranges / WAVELENGTH)).astype("c8")
    slopes = np.gradient(gains, axis=0) / np.float32(_ROW)
    ramp = np.arange(_ROW, dtype="f4") - _LEAD - PULSE / 2
    rows = np.r_[np.zeros(_LEAD, "c8"), sent[:-_LEAD]].reshape(count, _ROW)
    out = np.zeros((count + 2, _ROW), "c8")
    for first in range(0, count, step):
        part = slice(first, end := min(first + step, count))
        ends = np.r_[ranges[first], ranges[end - 1]] / METRES_PER_SAMPLE
        response = fft.fft(delay_taps(ends).astype("f4"), 2 * _ROW)
        blend = np.linspace(0, 1, end - first, dtype="f4")[:, None]
        steady, rising = (
            np.c_[g[part] * (1 - blend), g[part] * blend] @ response for g in (gains, slopes)
        )
        spectra = fft.fft(rows[part], 2 * _ROW) * steady
        echoes = fft.ifft(spectra + fft.fft(rows[part] * ramp, 2 * _ROW) * rising)
        out[part] += echoes[:, :_ROW]
        out[first + 1 : end + 1] += echoes[:, _ROW:]
    return out.ravel()[2 * _LEAD : 2 * _LEAD + sent.size]


def point(range_m, rate_mps, db, accel=0.0):
    return [lambda t: (range_m + rate_mps * t + accel * t**2 / 2, amplitude(db))]


def probes(map_db=20):
    return [s for place in PROBES for s in point(*place, map_db - MAP_GAIN_DB)]


def at_angle(scatterers, angle_deg):
    """The same scatterers, off broadside. It matters only to `echo` with several channels."""
    placed = [functools.partial(scatterer) for scatterer in scatterers]
    for scatterer in placed:
        scatterer.angle_deg = angle_deg
    return placed


def windblown(scatterers, wind_mph=10, seed=3):
    """Billingsley's model: a steady part, and one with the velocity spectrum exp(-beta |v|)."""
    beta = 1 / (0.1048 * (np.log10(wind_mph) + 0.4147))
    steady = 10 ** ((63.2 - 15.5 * np.log10(wind_mph) - 12.1 * np.log10(FC / 1e6)) / 10)
    count, rate = 1 << 17, 16384.0  # 8 s, interpolated linearly and repeated
    shape = np.exp(-beta * abs(fft.fftfreq(count, 1 / rate)) * WAVELENGTH / 4)
    shape *= np.sqrt(count / np.mean(shape**2))

    def tree(index, range_m, gain):
        sway = fft.ifft(noise(count, [seed, index]) * shape)
        gains = gain * (steady**0.5 + sway) / (1 + steady) ** 0.5
        gains = np.append(gains, gains[0])
        return lambda t: (range_m, np.interp(t * rate % count, np.arange(count + 1), gains))

    return [tree(index, *scatterer) for index, scatterer in enumerate(scatterers)]


def fan(range_m=15.0, db=0.0, rpm=1200, blades=3, radius=0.2, aspect=0.5):
    """Each blade is 8 points; `aspect` is the part of their speed that is radial."""
    gain = amplitude(db) / np.sqrt(8 * blades)

    def part(reach, turn):
        return lambda t: (range_m + reach * np.sin(2 * np.pi * (rpm / 60 * t + turn)), gain)

    reaches = aspect * radius * np.linspace(0.25, 1, 8)
    return [part(reach, blade / blades) for blade in range(blades) for reach in reaches]


def walker(range_m=45.0, rate_mps=1.4, rcs_m2=0.5, stride_hz=0.9, seed=4):
    """Torso, arms, thighs, shins and feet. A foot rests half the time and peaks at pi paces."""
    random = np.random.default_rng(seed)
    total, omega = amplitude(level_db(rcs_m2, range_m)), 2 * np.pi * stride_hz

    def torso(t):
        return rate_mps * t + 0.012 * np.sin(2 * omega * t)

    def foot(t, side):
        whole, part = np.divmod(stride_hz * t + side / 2, 1)
        swung = (1 - np.cos(2 * np.pi * np.minimum(part, 0.5))) / 2
        return rate_mps / stride_hz * (whole + swung - side / 2 - 0.25)

    def leg(down, side):
        return lambda t: down * foot(t, side) + (1 - down) * torso(t)

    def arm(swing, side):
        return lambda t: torso(t) + swing * np.cos(omega * t + np.pi * side)

    def scatterer(share, path):
        gain = total * share**0.5 * np.exp(2j * np.pi * random.random())
        return lambda t: (range_m + path(t), gain)

    parts = [(0.6, torso)]
    for side in (0, 1):
        parts += [(share, leg(down, side)) for share, down in ((0.07, 0.3), (0.05, 0.7), (0.02, 1))]
        parts += [(0.03, arm(swing, side)) for swing in (0.08, 0.2)]
    return [scatterer(*part) for part in parts]


def car(range_m=100.0, speed=8.0, accel=3.0, rcs_m2=10.0, lateral_m=8.0, wheels=True, seed=5):
    """Approaches on a road `lateral_m` to the side: 6 body points, and 2 wheels of 1% each."""
    random = np.random.default_rng(seed)
    total = amplitude(level_db(rcs_m2, range_m))

    def scatterer(along, across, share, rim=0.0, angle=0.0):
        gain = total * share**0.5 * np.exp(2j * np.pi * random.random())

        def at(t):
            run = speed * t + accel * t**2 / 2
            ahead = range_m - run + along + rim * np.sin(run / 0.32 + angle)
            distance = np.hypot(ahead, lateral_m + across)
            return distance, gain * (range_m / distance) ** 2

        return at

    body = [
        scatterer(random.uniform(0, 4.5), random.uniform(-0.9, 0.9), share)
        for share in random.dirichlet(np.ones(6))
    ]
    rims = [
        scatterer(along, -0.9, 0.002, 0.22, 2 * np.pi * spoke / 5 + along)
        for along in (0.8, 3.5)
        for spoke in range(5)
    ]
    return body + rims * wheels


def movers(count, db=(5, 20), seed=6):
    """(range, rate, dB) of strong points at 30 to 700 m and 3 to 35 m/s, clear of the probes."""
    random = np.random.default_rng(seed)
    speeds = np.arange(3, 35, 1.6)
    clear = [rate for rate in np.r_[speeds, -speeds] if abs(rate - PROBES[0][1]) > 2]
    return [
        (random.uniform(30, 700), rate + random.uniform(-0.2, 0.2), random.uniform(*db))
        for rate in random.choice(clear, count, replace=False)
    ]


def stop_and_go(range_m=60.0, rate_mps=1.5, rcs_m2=0.5, times=(0.4, 0.7, 1.3, 1.6)):
    """A point that slows from times[0], stands from times[1] to times[2], and speeds up again."""
    grid = np.arange(0, 8, 1e-4)
    run = np.cumsum(np.interp(grid, times, [rate_mps, 0, 0, rate_mps])) * 1e-4
    return [lambda t: (range_m + np.interp(t, grid, run), amplitude(level_db(rcs_m2, range_m)))]


def breathing(range_m=15.0, rcs_m2=0.3, depth_m=0.004, hz=0.25):
    gain = amplitude(level_db(rcs_m2, range_m))
    return [lambda t: (range_m + depth_m * np.sin(2 * np.pi * hz * t), gain)]


# The radio.


def phase_noise(count, seed, rms_deg=0.6, loop_hz=100e3, flicker_hz=3e3):
    """One synthesizer, in radians: L(f) = L0 (1 + flicker / f) / (1 + (f / loop)^2).

    `rms_deg` is from 100 Hz to 10 MHz. The noise of the reference, which both share, cancels.
    """

    def shape(f):
        return (1 + flicker_hz / f) / (1 + (f / loop_hz) ** 2)

    grid = np.geomspace(100, FS / 2, 4000)
    area = np.sum(shape(grid) * np.gradient(grid))
    hz = np.maximum(np.arange(count // 2 + 1, dtype="f4"), 1) * np.float32(FS / count)
    density = shape(hz) * np.float32(np.radians(rms_deg) ** 2 / area * FS * count / 2)
    return fft.irfft(noise(hz.size, seed) * np.sqrt(density), count)


def quantise(samples, full_scale, bits=12):
    top = 2 ** (bits - 1)
    step = np.float32(full_scale / top)
    levels = np.rint(samples.astype("c8", copy=False).view("f4") / step)
    return (np.clip(levels, -top, top - 1, out=levels) * step).view("c8")


def front_end(sent, im3_dbc=-40.0, am_pm=0.3, edge_hz=8.5e6):
    """TX filter, cubic amplifier and RX filter at twice the rate, with their delay taken out.

    `im3_dbc` is what two tones of the pulse's mean power would show; None leaves the amplifier out.
    Each filter is a 49-tap FIR and a third-order Butterworth at 14 MHz.
    """
    analogue = signal.lfilter(*signal.butter(3, 14e6, fs=2 * FS), np.eye(1, 24)[0])
    taps = np.convolve(signal.firwin(49, edge_hz, fs=2 * FS, window=("kaiser", 7)), analogue)
    doubled = np.zeros(2 * sent.size, "c8")
    doubled[::2] = sent
    doubled = convolve(doubled, 2 * taps, 24)
    if im3_dbc is not None:
        cubic = 2 * amplitude(im3_dbc) * np.exp(1j * am_pm)
        power = doubled.real**2 + doubled.imag**2
        doubled *= (1 - np.complex64(cubic) * power) / np.float32(abs(1 - cubic))
    return convolve(doubled, taps, 25)[::2].copy()


def off_centre(samples, lo_offset_hz, spur, image_dbc=-45.0):
    """A mixer whose oscillator is `lo_offset_hz` from the band's centre: its spur and IQ image."""
    image = np.complex64(amplitude(image_dbc) * np.exp(1j)) * samples.conj()
    image *= tone(samples.size, 2 * lo_offset_hz)
    return samples + image + np.complex64(spur) * tone(samples.size, lo_offset_hz)


# Interference.


def wifi(count, db=30.0, duty=0.1, seed=7, burst_us=(100, 1000)):
    """Bursts of 802.11-like OFDM (56 of 64 carriers, 16-QAM) of power `db`, with Poisson gaps."""
    random = np.random.default_rng(seed)
    out, at = np.zeros(count, "c8"), 0
    while True:
        at += int(random.exponential(np.mean(burst_us) * 1e-6 * FS * (1 / duty - 1)))
        length = min(int(random.uniform(*burst_us) * 1e-6 * FS), count - at)
        if length <= 0:
            return out
        carriers = random.choice([-3.0, -1, 1, 3], (length // 80 + 1, 128)).view(complex)
        carriers[:, 0] = carriers[:, 29:36] = 0
        symbols = fft.ifft(carriers) * (64 * amplitude(db) / np.sqrt(560))
        out[at : at + length] = np.c_[symbols[:, -16:], symbols].ravel()[:length]
        at += length


def spur(count, db=20.0, hz=1.7031e6):
    return np.float32(amplitude(db)) * tone(count, hz)


def other_radio(count, db=30.0, offset_hz=11.6e3, delay=70.4, seed=8):
    """A second radar with other data and the same period, 2 ppm off in carrier."""
    pulses = convolve(train(count // PRI, seed), amplitude(db) * delay_taps(delay), _LEAD)
    return pulses * tone(count, offset_hz)


# Everything.


def echo(
    sent,
    leakage_db=50.0,
    static=None,
    objects=(),
    phase_deg=0.0,
    offset_hz=0.0,
    drift_db_per_s=0.0,
    filters=False,
    im3_dbc=None,
    tx_noise_dbc=None,
    bits=None,
    interference=None,
    seed=9,
    loop_hz=100e3,
    lo_offset_hz=None,
    channels=None,
    spacing=0.5,
    edge_hz=8.5e6,
):
    """The received samples, or with `channels` a row of them for each antenna of a line.

    With `bits`, the pulse and the leakage are each 0.3 of full scale. With `lo_offset_hz`, each
    mixer adds a spur at -35 dBc and an image at -45 dBc. Channels share the synthesizers, and each
    has its own noise and its own phases of leakage, clutter and interference.
    """
    count = sent.size
    aired = quantise(sent, 1 / 0.3, bits) if bits else sent
    if lo_offset_hz is not None:
        aired = off_centre(aired, lo_offset_hz, amplitude(-35))
    if filters or im3_dbc is not None:
        aired = front_end(aired, im3_dbc, edge_hz=edge_hz)
    if tx_noise_dbc is not None:
        aired = aired + np.float32(amplitude(tx_noise_dbc)) * noise(count, [seed, 1])
    gain = tone(count, offset_hz) if offset_hz else np.complex64(1)
    if phase_deg:
        aired = aired * cis(phase_noise(count, [seed, 2], phase_deg, loop_hz))
        gain = gain * cis(-phase_noise(count, [seed, 3], phase_deg, loop_hz))
    if drift_db_per_s:
        gain = gain * amplitude(np.arange(count, dtype="f4") * np.float32(drift_db_per_s / FS))
    by_angle = {}
    for scatterer in objects:
        by_angle.setdefault(getattr(scatterer, "angle_deg", 0), []).append(scatterer)
    moving = {angle: moving_echo(aired, group) for angle, group in by_angle.items()}
    static = clutter() if static is None else static

    def received(channel):
        random = np.random.default_rng([seed, 5, channel])
        leak, jam, *turns = cis(2 * np.pi * random.random(2 + len(static)) * (channel > 0))
        turned = [(place, g * turn) for (place, g), turn in zip(static, turns, strict=True)]
        samples = static_echo(aired, amplitude(leakage_db) * leak, turned)
        for angle, part in moving.items():
            samples += part * cis(2 * np.pi * channel * spacing * np.sin(np.radians(angle)))
        samples *= gain
        if lo_offset_hz is not None:
            samples = off_centre(samples, lo_offset_hz, 1j * amplitude(leakage_db - 35))
        if interference is not None:
            samples += interference * jam
        samples += noise(count, [seed, 4, channel] if channel else [seed, 4])
        return quantise(samples, amplitude(leakage_db) / 0.3, bits) if bits else samples

    return np.array([received(k) for k in range(channels)]) if channels else received(0)


def everything(sent, leakage_db=50.0, seed=9):
    """RADIO, half of the clutter in a 10 mph wind, a fan, a walker, a car, Wi-Fi and the probes."""
    objects = probes() + windblown(clutter()[10:]) + fan() + walker(120.0) + car(200.0)
    jamming = wifi(sent.size)
    return echo(sent, leakage_db, clutter()[:10], objects, interference=jamming, seed=seed, **RADIO)
