"""Transmissions and scores for the listening radio, on the model in pair_model.py."""

import tempfile
from dataclasses import dataclass

import numpy as np
import pair_model as pair
from gnuradio import blocks, gr, radcom
from pair_model import world

WAVEFORM = radcom.Waveform(pri=256)
INTERVAL = world.PULSES * world.PRI
FRAME_PULSES = 125  # in an ldpc frame of 256 bytes
WORST = {"ppm": 20, "allan": 1e-9, "drift_per_s": 1e-8}
NO_CLOCK = dict.fromkeys(WORST, 0.0)


def payloads(count, seed=0, size=256):
    data = np.random.default_rng(seed).bytes(size * count)
    return [data[size * k : size * (k + 1)] for k in range(count)]


def frames(packets, waveform=WAVEFORM, fec="ldpc"):
    """The packets' frames, back to back."""
    sender, top = radcom.transmitter(waveform, fec=fec, idle=False), gr.top_block()
    with tempfile.NamedTemporaryFile() as file:
        top.connect(sender, sink := blocks.file_sink(8, file.name))
        for packet in packets:
            sender.send(packet)
        sender.finish()
        radcom.run(top)
        sink.close()
        return np.fromfile(file.name, "c8")


def transmission(pulses, seed=0, undecodable=0.0):
    """Frames for so many pulses, of which a share are replaced by random pulses."""
    count = -(-pulses // FRAME_PULSES)
    rows = frames(payloads(count, seed)).reshape(count, -1)
    for frame in 1 + np.random.default_rng(seed).choice(
        count - 1, round(undecodable * count), False
    ):
        rows[frame] = world.train(FRAME_PULSES, [seed, frame])
    return rows.ravel()[: pulses * world.PRI]


@dataclass
class Score:
    intervals: int
    snrs: list  # for each object, in the intervals that found it
    false: list  # (range, rate, SNR)
    tracks: int
    false_tracks: int

    @property
    def found(self):
        return [len(snrs) for snrs in self.snrs]

    @property
    def snr_db(self):
        return np.array([np.mean(snrs) if snrs else np.nan for snrs in self.snrs])

    def __str__(self):
        each = [
            f"{n}/{self.intervals} at {db:.1f}"
            for n, db in zip(self.found, self.snr_db, strict=True)
        ]
        return (
            f"{', '.join(each)} dB; {len(self.false)} false detections; "
            f"{self.tracks} tracks, {self.false_tracks} false"
        )


def score(intervals, objects, zero_m=0.0, within_m=12):
    """`zero_m` is the range in the model of what the radar takes for range 0."""
    snrs, false, ids, false_ids = [[] for _ in objects], [], set(), set()

    def matches(table, at, t, within_mps):
        rate = (at(t + 1e-3)[0] - at(t)[0]) / 1e-3
        near = abs(table["range_m"] + zero_m - at(t)[0]) < within_m
        return near & (abs(table["range_rate_mps"] - rate) < within_mps)

    for radar_map, found, tracks in intervals:
        stray, stray_tracks = np.ones(len(found), bool), tracks["misses"] == 0
        for snr, at in zip(snrs, objects, strict=True):
            hit = matches(found, at, radar_map.time_s, 0.45)
            snr += [found["snr_db"][hit].max()] if hit.any() else []
            stray &= ~hit
            stray_tracks &= ~matches(tracks, at, radar_map.time_s, 1)
        false += found[stray][["range_m", "range_rate_mps", "snr_db"]].tolist()
        ids |= set(tracks["id"])
        false_ids |= set(tracks["id"][stray_tracks])
    return Score(len(intervals), snrs, false, len(ids), len(false_ids))


def on_a_shared_clock(sent, direct_db, objects, **scene):
    """The score of a radar that is given the pulses, and has the transmitter's clock."""
    echo = pair.received(sent, direct_db, objects=objects, delay=0, **pair.SHARED, **scene)
    return score(radcom.sense(WAVEFORM, sent, echo, threads=1), objects)


def on_two_antennas(sent, direct_db, place, velocity, map_db, seed=11):
    """What antennas half a wavelength apart on the baseline hear of one mover, and its position.

    The receiver is at the origin of the position, and the transmitter on the first one's side.
    """
    [mover] = pair.mover(place[0] + pair.BASELINE, place[1], *velocity, map_db - world.MAP_GAIN_DB)
    random = np.random.default_rng(seed)
    static = [(0.0, world.amplitude(direct_db)), *world.clutter(seed=seed)]
    sines = [-1, *random.uniform(-1, 1, len(static) - 1)]

    def position(t):
        return place[0] + velocity[0] * t, place[1] + velocity[1] * t

    def turned(t):
        x, y = position(t)
        return mover(t)[0], mover(t)[1] * np.exp(1j * np.pi * x / np.hypot(x, y))

    later = [
        (r, gain * np.exp(1j * np.pi * sine)) for (r, gain), sine in zip(static, sines, strict=True)
    ]
    rows = [
        pair.arriving(sent, None, paths, [moving], seed=seed, **WORST)
        for paths, moving in ((static, mover), (later, turned))
    ]
    # One synthesizer serves both channels, and each has its own noise.
    shared = world.cis(-world.phase_noise(sent.size, [seed, 3], 0.6))
    rows = [pair.digitised(row * shared, 0, 12, seed + k) for k, row in enumerate(rows)]
    return np.array(rows), position


def long_run(sent, intervals, direct_db, objects, phase_deg=0.6, static=None, seed=11, **clock):
    """pair.received for `sent` over and over, made an interval at a time. A clock is optional."""
    pad, count = 4 * world.PRI, intervals * INTERVAL
    radiated = sent + np.float32(world.amplitude(-65)) * world.noise(sent.size, [seed, 1])
    radiated *= world.cis(world.phase_noise(sent.size, [seed, 2], phase_deg))
    mixer = world.cis(-world.phase_noise(5 * INTERVAL, [seed, 3], phase_deg))
    wrapped = np.pad(radiated, pad, "wrap")
    still = pair.paths(wrapped, direct_db, static, ())[pad:-pad]
    ahead = pair.clock_error(count + pad, [seed, 5], step=world.PRI, **clock or NO_CLOCK)
    delay, kernel = pair.BASELINE / world.C * world.FS if clock else 0, pair.filters()
    heard, k = np.empty(count, "c8"), np.arange(INTERVAL)
    for first in range(0, count, INTERVAL):
        knots = ahead[first // world.PRI :][: world.PULSES + 1]
        seconds = np.interp(k, np.arange(knots.size) * world.PRI, knots)
        start = first + round(knots[0] * world.FS / world.PRI) * world.PRI - pad
        span = np.arange(start, start + INTERVAL + 2 * pad) % sent.size
        later = [lambda t, at=at, t0=start / world.FS: at(t + t0) for at in objects]
        y = still[span] + world.moving_echo(radiated[span], later)
        y = pair.resample(y, k + (first - start - delay) + world.FS * seconds, kernel)
        y *= pair.turn(world.FC * seconds) * mixer[first % mixer.size :][:INTERVAL]
        y += world.noise(INTERVAL, [seed, 4, first])
        heard[first : first + INTERVAL] = world.quantise(y, 4 * abs(still).max() + 20, 12)
    return heard
