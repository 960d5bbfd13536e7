"""What sharing the period costs the link and the radar, on the model of tests/pair_model.py.

    python benchmarks/shared_period.py link|radar [PPM [SEED]]

Each station's own blocks run twice: once to record what it sends, and once on what the model makes
of both recordings. The follower is told the leader's true grid, so the timing loop has no part.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, radcom
from gnuradio.radcom._link.station_frame import Frame
from gnuradio.radcom.bindings._radio import shared_period

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import pair_model as pair
from pair_model import world
from station_air import Air

PERIOD, PULSES, OWN_DELAY, PATH = 512, 2048, 20.3, 3.3
WAVEFORM = radcom.Waveform(pri=PERIOD, samp_rate=world.FS, center_freq=world.FC)
FRAMES, LEAKAGE_DB, LINK_DB = 100, 50, 15.5
# The frames, or three intervals; and what the aligner holds back.
SAMPLES = {"link": 26 << 18, "radar": 15 << 18}
# 25 dB on a map of 2,048 pulses.
PROBES = pair.probes(25 + 3, baseline=0)


class Replay(Air):
    def __init__(self, samples: np.ndarray) -> None:
        super().__init__([[0]], world.FS, queue=1 << 16, kept=2 * samples.size)
        self.samples = samples

    def heard(self, number: int, first: int, count: int) -> np.ndarray:
        self.ended = first + count > self.samples.size
        return np.zeros(count) if self.ended else self.samples[first : first + count]


def run_station(heard: np.ndarray, grid: tuple[float, float], seed: int):
    """What it sent, its radar's two streams, and the frames that its link received."""
    top, air = gr.top_block(), Replay(heard)
    station = shared_period(WAVEFORM, 0.002, OWN_DELAY, 1, seed)
    receiver, streams = radcom.receiver(WAVEFORM, quiet=True), [Keeper(), Keeper()]
    air.connect(top, 0, station)
    for port, stream in enumerate(streams, 1):
        top.connect((station, port), stream)
    top.connect((station, 3), receiver)
    top.msg_connect(station, "ticks", blocks.message_debug(), "store")
    with air.changed:  # the radio stands still until all is queued
        top.start()
        time.sleep(0.1)
        station.steer(grid, OWN_DELAY)
        for serial in range(FRAMES):
            data = np.random.default_rng([seed, serial]).bytes(256)
            station.send(Frame(1, 2, 1, 1, serial, 0, 0, 0, data=data).pack(), False)
    top.wait()
    radar = [np.concatenate(stream.pieces or [[]]) for stream in streams]
    return air.radios[0][1].sent[: heard.size], radar, receiver.counts()["station_frames"]


class Keeper(gr.sync_block):
    def __init__(self) -> None:
        gr.sync_block.__init__(self, "keeper", [np.complex64], None)
        self.pieces: list[np.ndarray] = []

    def work(self, inputs, outputs) -> int:
        self.pieces.append(inputs[0].copy())
        return len(inputs[0])


def probe_snrs(sent: np.ndarray, echo: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Each probe's mean SNR, the misses, and the other detections."""
    results = radcom.sense(WAVEFORM, sent, echo, pulses=PULSES, delays=112, threads=1)[:3]
    snrs, others = np.full((len(results), len(PROBES)), np.nan), 0
    for row, (_, found, _) in zip(snrs, results, strict=True):
        for column, at in enumerate(PROBES):
            rate = (at(0.1)[0] - at(0.0)[0]) / 0.1
            hits = (abs(found["range_m"] - at(0.1)[0]) < 12) & (
                abs(found["range_rate_mps"] - rate) < 0.45
            )
            row[column] = found["snr_db"][hits].max() if hits.any() else np.nan
        others += len(found) - np.isfinite(row).sum()
    return np.nanmean(snrs, axis=0), int(np.isnan(snrs).sum()), int(others)


def main(part: str, ppm: float = 40, seed: float = 1) -> None:
    seed, stretch = int(seed), 1 + 1e-6 * ppm
    grids = {"leader": (0, PERIOD), "follower": (PERIOD / 2 * stretch, PERIOD * stretch)}
    seeds = {"leader": 10 * seed, "follower": 10 * seed + 5}
    silence = np.zeros(SAMPLES[part], np.complex64)
    sent = {role: run_station(silence, grids[role], seeds[role])[0] for role in grids}
    for role, other in (("leader", "follower"), ("follower", "leader")):
        objects = PROBES if part == "radar" else ()
        own = {"delay": OWN_DELAY, "seed": seeds[role], **pair.SHARED}
        mine = pair.arriving(sent[role], LEAKAGE_DB, world.clutter(seed=seed), objects, **own)
        offset = ppm if role == "leader" else 1e6 * (1 / stretch - 1)
        # The link's figure is for one path. The radar's peer has echoes 20 to 40 dB below it.
        echoes = [(r, g / 316) for r, g in world.clutter(seed=seed + 100) if part == "radar"]
        link = {"delay": OWN_DELAY + PATH, "ppm": offset, "allan": 1e-9, "seed": seeds[role] + 1}
        peer = pair.arriving(sent[other], 0, echoes, **link)
        alone = None
        for peer_db in (
            [LINK_DB - 10 * np.log10(128)] if part == "link" else [-np.inf, 0, 20, 35, 50]
        ):
            heard = mine + np.float32(world.amplitude(peer_db)) * peer
            heard = pair.digitised(heard, 0.6, 12, seeds[role])
            again, streams, frames = run_station(heard, grids[role], seeds[role])
            assert np.array_equal(again[: -1 << 17], sent[role][: -1 << 17])
            if part == "link":
                print(f"{role}: {FRAMES - frames} of {FRAMES} frames lost at {LINK_DB} dB")
                continue
            snrs, misses, others = probe_snrs(*streams)
            alone = snrs if alone is None else alone
            print(
                f"{role}, peer at {peer_db} dB: walker and car {snrs.round(1)} dB, "
                f"loss {(alone - snrs).round(2)}, {misses} missed, {others} false"
            )


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in SAMPLES:
        sys.exit(__doc__)
    main(sys.argv[1], *map(float, sys.argv[2:]))
