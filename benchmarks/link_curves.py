"""Packet loss in noise, fading and interference, the capture ranges and the spectrum.

link_curves.py PICTURE
"""

from __future__ import annotations

import functools
import sys

import numpy as np
import scipy.signal
from gnuradio import radcom
from link_losses import bench, channels, fading, losses, offsets
from matplotlib.figure import Figure

SAMP_RATE = 20e6
NOISE_PACKETS, FADING_PACKETS, INTERFERENCE_PACKETS, OTHER_PACKETS = 1000, 400, 200, 50
COLOURS = {"none": "C0", "rs": "C1", "ldpc": "C2"}


def draw(axes, label: str, points: np.ndarray, lost: np.ndarray, style: str = "o-") -> None:
    pairs = zip(points, lost, strict=True)
    print(label, "|", ", ".join(f"{point:g}: {each:.1%}" for point, each in pairs), flush=True)
    shown = (lost > 0) | (axes.get_yscale() == "linear")
    axes.plot(points[shown], lost[shown], style, label=label, markersize=4)


def ideal_loss(snr_db: np.ndarray) -> np.ndarray:
    """Known timing and channel: the union bound on each of a 256-byte payload's 68 pulses."""
    from gnuradio.radcom import theory

    return 1 - (1 - np.minimum(theory.union_bound(bench.DEFAULT, snr_db), 1)) ** 68


def plot_noise(axes) -> None:
    axes.set(title="Noise", xlabel="E/N0 per antenna (dB)", yscale="log", ylim=(5e-4, 1.2))
    for fec, antennas, lowest in (
        ("none", 1, 19.5),
        ("none", 2, 16.5),
        ("rs", 1, 15.5),
        ("ldpc", 1, 13.5),
    ):
        levels = lowest + np.arange(0, 3.1, 0.5)
        lost = losses(fec, offsets(antennas), levels, NOISE_PACKETS)
        label, line = (fec, "-") if antennas == 1 else (f"{fec}, 2 antennas", ":")
        draw(axes, label, levels, lost, f"{COLOURS[fec]}o{line}")
    axes.set(xlim=(13, 26))  # room for the legend
    levels = np.linspace(19, 23, 30)
    axes.plot(levels, ideal_loss(levels), "k--", linewidth=1, label="none, ideal")


def plot_fading(axes, model: str, spread_ns: float, doppler_hz: float) -> None:
    title = f"TDL-{model}, {spread_ns} ns, {doppler_hz} Hz"
    axes.set(title=title, xlabel="Mean E/N0 per antenna (dB)", yscale="log", ylim=(2e-3, 1.2))
    print(title)
    for fec, antennas in (("none", 1), ("rs", 1), ("ldpc", 1), ("rs", 2)):
        levels = np.arange(17, 39, 3) if antennas == 1 else np.arange(17, 30, 3)
        lost = losses(fec, fading(model, spread_ns, doppler_hz, antennas), levels, FADING_PACKETS)
        label, line = (fec, "-") if antennas == 1 else (f"{fec}, 2 antennas", ":")
        draw(axes, label, levels, lost, f"{COLOURS[fec]}o{line}")


def plot_interference(axes) -> None:
    axes.set(title="Interference, rs", xlabel="E/N0 (dB)", yscale="log", ylim=(2e-3, 1.2))
    levels = np.arange(17, 22.1, 1)
    interferers = list(channels.INTERFERENCE.values())
    lost = losses("rs", offsets(), levels, INTERFERENCE_PACKETS, interferers=interferers)
    for name, each in zip(channels.INTERFERENCE, lost.T, strict=True):
        draw(axes, name, levels, each)


def plot_interference_level(axes) -> None:
    axes.set(title="Interference, rs at 25 dB", xlabel="Level over the pulses (dB)")
    levels = np.arange(-15, 51, 5)
    for name in ("a carrier", "200 kHz of noise", "10 µs bursts"):
        each = [functools.partial(channels.INTERFERENCE[name], level_db=level) for level in levels]
        draw(axes, name, levels, losses("rs", offsets(), [25], OTHER_PACKETS, interferers=each))


def plot_capture(axes, name: str, label: str, sizes: list[float]) -> None:
    axes.set(title="Capture range", xlabel=label)
    points = np.sort(np.r_[sizes, np.negative(sizes)])
    for fec, snr_db in (("none", 23), ("rs", 19), ("ldpc", 17)):
        lost = [losses(fec, offsets(**{name: each}), [snr_db], OTHER_PACKETS) for each in points]
        draw(axes, f"{fec}, {snr_db} dB", points, np.array(lost), f"{COLOURS[fec]}o-")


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
    axes.set(title="Spectrum", xlabel="Frequency at 20 MS/s (MHz)", ylabel="Density (dB)")
    axes.set(xlim=(-20, 20), ylim=(-35, 2))


def main(picture: str) -> None:
    figure = Figure(figsize=(10, 13), layout="constrained")
    panels = figure.subplots(4, 2).ravel()
    for axes in panels:
        axes.set(ylabel="Packets lost", ylim=(-0.03, 1.03))
    plot_noise(panels[0])
    plot_spectrum(panels[1])
    plot_fading(panels[2], "C", 300, 300)
    plot_fading(panels[3], "A", 30, 1200)
    plot_capture(panels[4], "carrier", "Carrier offset (tone spacings)", [0.25, 0.5, 0.6, 0.7, 0.8])
    plot_capture(panels[5], "ppm", "Clock offset (ppm)", [100, 500, 750, 1000, 1500])
    plot_interference(panels[6])
    plot_interference_level(panels[7])
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
