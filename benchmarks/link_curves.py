"""Packet loss against SNR, the capture ranges and the spectrum: link_curves.py PICTURE"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import scipy.signal
from gnuradio import radcom
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import link_bench as bench

PACKETS_PER_RUN = 25
RUNS = 120
ENOUGH_LOSSES = 200
SAMP_RATE = 20e6


def loss(fec: str, snr_db: float, antennas: int = 1, runs: int = RUNS, **offsets: float) -> float:
    """Each run has its own data, start, gain, phase and, unless they are given, offsets."""
    lost = sent = 0
    for run in range(runs):
        rng = np.random.default_rng([run, round(10 * snr_db)])
        packets = bench.random_packets(PACKETS_PER_RUN, seed=run)
        path = {"carrier": rng.uniform(-0.25, 0.25), "ppm": rng.uniform(-100, 100)} | offsets
        samples = bench.transmit(packets, fec=fec)
        lost += bench.Reception(
            bench.numpy_channel(samples, rng, snr_db, antennas=antennas, **path)
        ).lost(packets)
        sent += len(packets)
        if lost >= ENOUGH_LOSSES:
            break
    return lost / sent


def ideal_loss(snr_db: np.ndarray) -> np.ndarray:
    """Known timing and channel: the union bound on each of a 256-byte payload's 68 pulses."""
    from gnuradio.radcom import theory

    return 1 - (1 - np.minimum(theory.union_bound(bench.DEFAULT, snr_db), 1)) ** 68


def plot_loss(axes) -> None:
    for label, fec, antennas, levels in (
        ("uncoded", "none", 1, np.arange(19.5, 23.1, 0.5)),
        ("uncoded, 2 antennas", "none", 2, np.arange(16.5, 20.1, 0.5)),
        ("coded", "rs", 1, np.arange(16, 19.1, 0.5)),
    ):
        losses = np.array([loss(fec, level, antennas) for level in levels])
        print(
            label,
            ", ".join(
                f"{level:g} dB {each:.1%}" for level, each in zip(levels, losses, strict=True)
            ),
            flush=True,
        )
        axes.semilogy(levels[losses > 0], losses[losses > 0], "o-", label=label)
    levels = np.linspace(19, 23.5, 30)
    axes.semilogy(levels, ideal_loss(levels), "k--", label="uncoded, ideal receiver")
    axes.set(
        xlabel="E/N0 per antenna (dB)", ylabel="Packets lost", ylim=(2e-4, 1.2), xlim=(15.7, 24.5)
    )
    axes.legend(loc="upper right", fontsize="small")


def plot_capture(axes, name: str, label: str, offsets: np.ndarray) -> None:
    for text, fec, snr_db in (("uncoded, 23 dB", "none", 23), ("coded, 19 dB", "rs", 19)):
        losses = [loss(fec, snr_db, runs=4, **{name: offset}) for offset in offsets]
        print(
            text,
            name,
            ", ".join(
                f"{offset:g}: {each:.0%}" for offset, each in zip(offsets, losses, strict=True)
            ),
            flush=True,
        )
        axes.plot(offsets, losses, "o-", label=text)
    axes.set(xlabel=label, ylabel="Packets lost", ylim=(-0.03, 1.03))
    axes.legend(fontsize="small")


def plot_spectrum(axes) -> None:
    """Of ideal rectangular subpulses, which a radio's own filter then cuts at its sample rate."""
    for label, oversampling in (("as sampled", 1), ("continuous", 16)):
        waveform = radcom.Waveform(samples_per_subpulse=16 * oversampling)
        samples = bench.transmit(bench.random_packets(20), waveform, 2 * waveform.samples_per_pulse)
        hertz, density = scipy.signal.welch(
            samples,
            SAMP_RATE * oversampling,
            nperseg=512 * oversampling,
            return_onesided=False,
            detrend=False,
        )
        hertz, density = np.fft.fftshift(hertz), np.fft.fftshift(density)
        edges = (
            np.interp([0.05, 0.95, 0.005, 0.995], np.cumsum(density) / density.sum(), hertz) / 1e6
        )
        print(
            f"{label}: 90% in {edges[1] - edges[0]:.1f} MHz, 99% in {edges[3] - edges[2]:.1f} MHz"
        )
        axes.plot(
            hertz / 1e6,
            10 * np.log10(density / density.max()),
            label=label,
            zorder=20 - oversampling,
        )
    axes.set(
        xlabel="Frequency at 20 MS/s (MHz)", ylabel="Density (dB)", xlim=(-20, 20), ylim=(-35, 2)
    )
    axes.legend(fontsize="small")


def main(picture: str) -> None:
    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    plot_spectrum(panels[1])
    plot_loss(panels[0])
    both_signs = np.array([[-1], [1]])
    carriers = np.sort((both_signs * [0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8]).ravel())
    plot_capture(panels[2], "carrier", "Carrier offset (tone spacings)", carriers)
    clocks = np.sort((both_signs * [100, 300, 500, 750, 1000, 1500]).ravel())
    plot_capture(panels[3], "ppm", "Clock offset (ppm)", clocks)
    for axes in panels:
        axes.grid(alpha=0.3)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
