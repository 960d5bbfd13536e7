"""Packets lost in noise, fading and interference, by a receiver told only the waveform."""

from __future__ import annotations

import argparse
import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from gnuradio import analog, blocks, gr, radcom

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import link_bench as bench
import link_channels as channels

# A run has this many bytes, and its own start, gain, offsets and noise.
RUN_BYTES = 25 * 256
# (samples, generator, frames) to what is received, and (samples, generator) to the same.
Channel = Callable[[np.ndarray, np.random.Generator, int], np.ndarray]
Interferer = Callable[[np.ndarray, np.random.Generator], np.ndarray]


@functools.lru_cache(maxsize=8)
def frames(fec: str, size: int, count: int) -> tuple[list[bytes], np.ndarray]:
    packets = bench.random_packets(count, size)
    return packets, bench.transmit(packets, fec=fec)


def offsets(antennas: int = 1, **given: float) -> Channel:
    """Unless given, the carrier is off by up to a quarter tone and the clock by up to 100 ppm."""

    def channel(samples: np.ndarray, rng: np.random.Generator, _: int) -> np.ndarray:
        path = {"carrier": rng.uniform(-0.25, 0.25), "ppm": rng.uniform(-100, 100)} | given
        moved = bench.resample(samples, rng.uniform(0, 1000), path["ppm"])
        moved = channels.shift(moved, path["carrier"] * 1.25e6)
        return (channels.phasor(rng.random((antennas, 1))) * moved).squeeze()

    return channel


def fading(model: str, spread_ns: float, doppler_hz: float, antennas: int = 1) -> Channel:
    def channel(samples: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        rows = [
            channels.fade(samples, rng, count, model, spread_ns, doppler_hz)
            for _ in range(antennas)
        ]
        return channels.shift(np.array(rows), rng.uniform(-0.25, 0.25) * 1.25e6).squeeze()

    return channel


def losses(
    fec: str,
    channel: Channel,
    levels_db: Sequence[float],
    packets: int,
    size: int = 256,
    interferers: Sequence[Interferer] = (lambda samples, _: samples,),
) -> np.ndarray:
    """The share lost at each E/N0 with each interferer, all on the same channels."""
    sent, samples = frames(fec, size, max(RUN_BYTES // size, 1))
    runs = -(-packets // len(sent))
    lost = np.zeros((len(levels_db), len(interferers)))
    for run in range(runs):
        rng = np.random.default_rng(run)
        heard = channel(samples, rng, len(sent))
        noise = channels.add_noise(np.zeros_like(heard), rng, 0)
        for level, which in np.ndindex(lost.shape):
            noisy = heard + noise * np.float32(10 ** (-levels_db[level] / 20))
            lost[level, which] += bench.Reception(interferers[which](noisy, rng)).lost(sent)
    return lost.squeeze() / (runs * len(sent))


def in_noise(packets: int) -> Iterator[tuple[str, float]]:
    for fec, snr_db in (("none", 22), ("rs", 17.5), ("ldpc", 15.5)):
        yield f"{fec}, {snr_db} dB", float(losses(fec, offsets(), [snr_db], packets))


def in_fading(packets: int) -> Iterator[tuple[str, float]]:
    for model in "AC":
        for spread_ns in (30, 100, 300, 1000):
            for doppler_hz in (30, 300, 1200):
                lost = losses("rs", fading(model, spread_ns, doppler_hz), [35], packets)
                yield f"rs, 35 dB, TDL-{model}, {spread_ns} ns, {doppler_hz} Hz", float(lost)


def long_packets(packets: int) -> Iterator[tuple[str, float]]:
    for model in "AC":
        for spread_ns in (30, 1000):
            lost = losses("rs", fading(model, spread_ns, 300), [35], packets // 5, 4096)
            yield f"4,096 bytes, rs, 35 dB, TDL-{model}, {spread_ns} ns, 300 Hz", float(lost)


def two_antennas(packets: int) -> Iterator[tuple[str, float]]:
    for model in "AC":
        for spread_ns, doppler_hz in ((30, 30), (30, 600), (1000, 600)):
            lost = losses("rs", fading(model, spread_ns, doppler_hz, 2), [25], packets)
            yield (
                f"2 antennas, rs, 25 dB, TDL-{model}, {spread_ns} ns, {doppler_hz} Hz",
                float(lost),
            )


def in_interference(packets: int) -> Iterator[tuple[str, float]]:
    lost = losses("rs", offsets(), [25], packets, interferers=list(channels.INTERFERENCE.values()))
    for name, each in zip(channels.INTERFERENCE, lost, strict=True):
        yield f"rs, 25 dB, {name}", each


def in_rooms(path: Path) -> Iterator[tuple[str, float]]:
    responses, rng = np.load(path), np.random.default_rng(0)
    for fec in ("none", "rs", "ldpc"):
        sent, samples = frames(fec, 256, len(responses))
        heard = channels.add_noise(channels.shift(channels.rooms(samples, responses), 1e5), rng, 35)
        yield f"{fec}, 35 dB, {len(sent)} responses", bench.Reception(heard).lost(sent) / len(sent)


def from_noise_alone(samples: int) -> dict[str, int]:
    flowgraph, receiver = gr.top_block(), radcom.receiver(bench.DEFAULT, bench.PRI, quiet=True)
    source = analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1.0, 1, 1 << 20)
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, samples), receiver)
    flowgraph.run()
    return receiver.counts()


PARTS = {
    "noise": in_noise,
    "fading": in_fading,
    "long": long_packets,
    "antennas": two_antennas,
    "interference": in_interference,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--packets", type=int, default=500, help="a line; a fifth if they are long")
    parser.add_argument("--rooms", type=Path, help="a .npy file of impulse responses, one a row")
    parser.add_argument("--noise-samples", type=float, help="count what noise alone gives")
    settings = parser.parse_args()
    if unknown := set(settings.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    everything = not (settings.parts or settings.rooms or settings.noise_samples)
    tables = [PARTS[part](settings.packets) for part in (PARTS if everything else settings.parts)]
    for table in [*tables, in_rooms(settings.rooms)] if settings.rooms else tables:
        for case, lost in table:
            print(f"{case:<52}{lost:6.1%}", flush=True)
    if settings.noise_samples:
        print(from_noise_alone(int(settings.noise_samples)))


if __name__ == "__main__":
    main()
