"""A file across a simulated link, and a scene sensed with the same pulses."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _radar, files, recordings
from .._flowgraph import run
from .._limits import MAX_ANTENNAS, whole
from .._link.file_assembler import file_assembler
from .._link.receiver import receiver
from .._link.settings import DEFAULTS
from .._link.transmitter import transmitter
from .._radar.settings import RANGES
from .._waveform import Waveform
from ._multipath import multipath_channel
from ._scene_simulator import scene_simulator
from .scene import Scene

_REPORT_VERSION = 1
_MESSAGE = "".join(
    f"{line:3}: These bytes rode on the tone order and the phases of radar pulses.\n"
    for line in range(1, 15)
).encode()
_AMPLE_SUBPULSE_SNR = 125  # 30 dB for the default waveform, 8 dB more than it needs
_INTERVALS = 3  # enough to confirm a track
_MOST_PADDING = 1 << 24  # samples added for those intervals: a second at the default rate
_PASSING_MPS = 7.0  # takes the car past at 59 m
_CHANNEL_SAMPLES = 64  # more than a channel holds back


def _street() -> Scene:
    """The default scene on a real radio. A car that drove into the antennas would clip it."""
    scene = Scene.default()
    car, *others = scene.targets
    passing = dataclasses.replace(car, cross_rate_mps=_PASSING_MPS)
    return dataclasses.replace(scene, targets=[passing, *others], radio="b210")


def _ample_snr_db(waveform: Waveform) -> float:
    """The same distance between the nearest pulses, over the noise, for every waveform."""
    distance = 1 - math.cos(2 * math.pi / max(waveform.psk_order, 4))
    return round(10 * math.log10(_AMPLE_SUBPULSE_SNR * waveform.tones / distance), 1)


def _bit_errors(sent: Path, received: Path) -> int:
    errors = 0
    with sent.open("rb") as first, received.open("rb") as second:
        while block := first.read(1 << 16):
            other = second.read(len(block))
            errors += (
                int.from_bytes(block, "little") ^ int.from_bytes(other, "little")
            ).bit_count()
    return errors


def _length(file_samples: int, period: int, interval: int) -> int:
    """Idle pulses follow the file, to flush the channel and to give the radar whole intervals."""
    sensed = interval * max(1, min(_INTERVALS, _MOST_PADDING // interval))
    return max(file_samples, sensed) + period * (1 + _CHANNEL_SAMPLES // period)


def loopback(
    waveform: Waveform,
    out: files.PathLike,
    input: files.PathLike | None = None,
    *,
    snr_db: float | None = None,
    fec: str = DEFAULTS["fec"],
    packet_size: int = DEFAULTS["packet_size"],
    antennas: int = 1,
    channel: Mapping[str, Any] | None = None,
    scene: Scene | None = None,
    radar: Mapping[str, Any] | None = None,
    record: bool = True,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> dict[str, Any]:
    """Send `input`, or a short message, and sense a scene. Returns the report.

    The folder `out` gets received.bin, report.json, the radar's files and, with `record`, the
    recordings tx and echo. `snr_db` is the link's E/N0, by default ample. `antennas` serve the link
    and, up to eight, the radar. `channel` and `radar` are keywords of `multipath_channel` and
    `radcom.radar`. The default scene is `Scene.default()` on a radio like a B210. `progress` is
    called with the samples done and their total. A signal raises KeyboardInterrupt.
    """
    with contextlib.ExitStack() as stack:
        if input is None:
            input = Path(stack.enter_context(tempfile.TemporaryDirectory()), "message")
            input.write_bytes(_MESSAGE)
        sent_file, folder = Path(input), Path(out)
        files.protect(sent_file)
        scene = scene or _street()
        snr_db = _ample_snr_db(waveform) if snr_db is None else snr_db
        antennas = whole("antennas", antennas, 1, MAX_ANTENNAS)
        channels = min(antennas, RANGES["channels"][1])

        sender = transmitter(waveform, fec=fec, seed=seed)
        sender.send_file(sent_file, packet_size)
        air = multipath_channel(waveform, snr_db, antennas=antennas, seed=seed, **channel or {})
        listener = receiver(waveform, antennas=antennas, quiet=True)
        # The simulated channels are alike, which is as good as calibrated.
        array = {"channels": channels, "channel_gains": [1] * channels}
        sensor = _radar.radar(waveform, **array | dict(radar or {}))
        geometry = sensor.geometry
        echo = scene_simulator(
            scene, seed=seed, waveform=waveform, channels=channels, spacing=geometry.spacing
        )
        size = sent_file.stat().st_size
        file_samples = sender.samples_for(size, packet_size)
        samples = _length(file_samples, geometry.period, geometry.pulses * geometry.period)

        folder.mkdir(parents=True, exist_ok=True)
        files.check_output(folder / "report.json")
        assembler = file_assembler(folder / "received.bin", max_missing=size, close_on_stop=False)
        results = _radar.radar_file_sink(folder, maps=False, close_on_stop=False)
        recorders = []
        if record:
            recordings.announce(folder, samples, 1 + channels)
            recorders = [
                recordings.sink(
                    folder / name, waveform=waveform, channels=count, close_on_stop=False
                )
                for name, count in (("tx", 1), ("echo", channels))
            ]
        for sink in (assembler, results, *recorders):
            stack.callback(sink.discard)

        flowgraph = gr.top_block("radcom loopback")
        pulses = blocks.head(gr.sizeof_gr_complex, samples)
        flowgraph.connect(sender, pulses, air)
        for antenna in range(antennas):
            flowgraph.connect((air, antenna), (listener, antenna))
        flowgraph.msg_connect(listener, "pdus", assembler, "pdus")
        for reader in (echo, sensor, *recorders[:1]):
            flowgraph.connect(pulses, reader)
        for port in range(channels):
            flowgraph.connect((echo, port), (sensor, 1 + port))
            if record:
                flowgraph.connect((echo, port), (recorders[1], port))
        sensor.connect_to(flowgraph, results)

        def poll() -> None:
            if progress:
                progress(min(listener.counts()["samples"], samples), samples)

        if not run(flowgraph, poll):
            raise KeyboardInterrupt
        # From here on files are replaced, and the last run's report would not describe them.
        (folder / "report.json").unlink(missing_ok=True)
        results.close()
        for recorder in recorders:
            recorder.close()
        link = assembler.close()
        if not link["packets"]:
            with files.AtomicFile(folder / "received.bin") as nothing:
                nothing.truncate(size)
        bit_errors = _bit_errors(sent_file, folder / "received.bin")

    sensed, rate = _radar.radar_report(sensor, results), waveform.rate()
    strongest, packets = sensed["strongest"], sender.counts()["packets"]
    report = {
        "version": _REPORT_VERSION,
        "snr_db": snr_db,
        "bytes_sent": size,
        "identical": link["complete"] and bit_errors == 0,
        "bit_errors": bit_errors,
        "packets_sent": packets,
        "packets_lost": packets - link["packets"],
        "data_rate_bps": 8 * size * rate / file_samples,
        "pulse_bit_rate_bps": waveform.bits_per_pulse * rate / geometry.period,
        "samples": samples,
        "target": strongest and scene.compare(strongest, rate, waveform.carrier()),
        "link": link | {"receiver": listener.counts()},
        "radar": sensed,
    }
    files.write_json(folder / "report.json", report)
    return report
