"""The radar's statistical figures. The tests use few trials; run this file for the manual's."""

import sys

import numpy as np
from gnuradio import radcom
from radar_reference import (
    METRES_PER_SAMPLE,
    MPS_PER_HZ,
    SAMP_RATE,
    WAVEFORM,
    Echoes,
    floor_db,
    near,
    noise,
    pulse_train,
)

PULSES = 256
# Of a Hann window, over 256 pulses of 128 samples.
MAP_GAIN_DB = 10 * np.log10(PULSES * 128 / 1.5)


class Trial:
    """One interval of random data, with its own noise."""

    def __init__(self, seed, period=256, waveform=WAVEFORM, pulses=PULSES):
        self.random = np.random.default_rng(seed)
        self.waveform, self.period, self.pulses = waveform, period, pulses
        self.sent = pulse_train(self.random, pulses, period, waveform)
        self.echoes = Echoes(self.sent, self.random)
        self.noise = noise(self.random, len(self.sent))
        self.bin_hz = SAMP_RATE / (pulses * period)

    def mover(self, delay, bins, level_db):
        return self.echoes.mover(delay, bins / len(self.sent), level_db)

    def place(self):
        """A delay and a Doppler, anywhere but in the clutter notch."""
        side = self.random.choice([-1, 1])
        return self.random.uniform(3, 120), side * self.random.uniform(3, self.pulses / 2 - 12)

    def sense(self, echo, **settings):
        settings |= {"pri": self.period, "pulses": self.pulses}
        ((radar_map, detections, _),) = radcom.sense(self.waveform, self.sent, echo, **settings)
        return radar_map.power, detections

    def finds_exactly(self, detections, *places):
        counts = [len(near(detections, d, bins * self.bin_hz, self.bin_hz)) for d, bins in places]
        return counts == [1] * len(places) and len(detections) == len(places)


def cancellation(trials, period):
    """By trial, in dB: the floor's rise with and without cancelling, and a mover's loss."""
    rows = []
    for seed in range(trials):
        trial = Trial(seed, period)
        clutter, mover = trial.echoes.clutter(), trial.mover(*trial.place(), -10)
        quiet = trial.sense(trial.noise, clutter=False)[0]
        ideal = trial.sense(trial.noise + mover, clutter=False)[0]
        plain = trial.sense(trial.noise + mover + clutter, clutter=False)[0]
        cancelled = trial.sense(trial.noise + mover + clutter)[0]
        rises = [floor_db(power) - floor_db(quiet) for power in (cancelled, plain)]
        rows.append([*rises, 10 * np.log10(ideal.max() / cancelled.flat[ideal.argmax()])])
    return np.array(rows).T


def weak_beside_strong(trials, period, close, **settings):
    """The share of trials with both targets once each and nothing else."""
    good = 0
    for seed in range(trials):
        trial = Trial(seed, period)
        strong, weak = trial.place(), trial.place()
        while not close and abs(strong[0] - weak[0]) < 6 and abs(strong[1] - weak[1]) < 4:
            weak = trial.place()
        if close:
            bins = np.sign(strong[1]) * trial.random.uniform(4, 8)
            weak = strong[0] + trial.random.uniform(-3, 3), strong[1] + bins
        echo = trial.echoes.clutter() + trial.mover(*strong, 25) + trial.mover(*weak, -23)
        good += trial.finds_exactly(trial.sense(echo + trial.noise, **settings)[1], strong, weak)
    return good / trials


def false_alarm_ratio(expected, pfa, waveform=WAVEFORM, mixing=None, **settings):
    """Detections on noise over `expected`, in as many map cells as should give that many.

    With a `mixing` matrix, each channel has that mix of independent noises.
    """
    found = cells = seed = 0
    while cells * pfa < expected:
        trial = Trial(seed := seed + 1, waveform=waveform)
        echo = trial.noise
        if mixing is not None:
            echo = mixing @ noise(trial.random, len(mixing) * len(echo)).reshape(len(mixing), -1)
        power, detections = trial.sense(echo, pfa=pfa, **settings)
        found, cells = found + len(detections), cells + power.size
    return found / (cells * pfa)


def cramer_rao(sent, level_db):
    """Variances of delay (samples) and Doppler (Hz), with the complex amplitude unknown."""
    sent = sent.astype(complex)
    slope = np.fft.ifft(np.fft.fft(sent) * -2j * np.pi * np.fft.fftfreq(len(sent)))
    turning = 2j * np.pi * np.arange(len(sent)) / SAMP_RATE * sent
    derivatives = np.array([slope, turning, sent, 1j * sent])
    information = 2 * 10 ** (level_db / 10) * (derivatives.conj() @ derivatives.T).real
    return np.diag(np.linalg.inv(information))[:2]


def error_over_bound(trials, map_snr_db, **settings):
    """RMS errors of range and of range rate, over the root of the bound."""
    level_db, errors, bounds = map_snr_db - MAP_GAIN_DB, [], []
    for seed in range(trials):
        trial = Trial(seed)
        delay, bins = trial.place()
        found = trial.sense(trial.noise + trial.mover(delay, bins, level_db), **settings)[1][0]
        errors.append(
            [
                found["range_m"] / METRES_PER_SAMPLE - delay,
                found["range_rate_mps"] / MPS_PER_HZ - bins * trial.bin_hz,
            ]
        )
        if seed < 10:
            bounds.append(cramer_rao(trial.sent, level_db))
    return np.sqrt(np.mean(np.square(errors), axis=0) / np.mean(bounds, axis=0))


def main(share=1.0):
    """`share` scales the number of trials."""
    few, some, many = (round(share * count) for count in (200, 500, 1000))
    for name, period in (("pulsed", 256), ("gapless", 128)):
        rise, plain, loss = cancellation(few, period)
        print(
            f"{name}: floor {rise.mean():+.2f} dB (worst {rise.max():+.2f}), plain "
            f"{plain.mean():+.1f} dB, mover's loss {loss.mean():.2f} dB (worst {loss.max():.2f})"
        )
        for close in (False, True):
            share = weak_beside_strong(some, period, close)
            print(f"{name}: weak {'beside' if close else 'and'} strong in {share:.1%} of {some}")
    for detector in ("os", "ca"):
        for pfa, expected in ((1e-3, 1000), (1e-5, few)):
            ratios = {
                window: round(false_alarm_ratio(expected, pfa, detector=detector, window=window), 2)
                for window in ("none", "hann", "hamming", "blackman", "blackmanharris")
            }
            print(f"{detector}: false alarms over {pfa:g}: {ratios}")
    for snr_db in (20, 30, 45, 60):
        print(f"{snr_db} dB: errors over the bound: {error_over_bound(many, snr_db).round(2)}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
