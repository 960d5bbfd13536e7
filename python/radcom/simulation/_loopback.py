"""A file across a simulated link, and a scene sensed with the same pulses."""

from __future__ import annotations

import contextlib
import math
import reprlib
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _radar, files, recordings
from .._flowgraph import run
from .._limits import MAX_ANTENNAS, real, whole
from .._link.file_assembler import file_assembler
from .._link.receiver import receiver
from .._link.settings import DEFAULTS
from .._link.transmitter import file_transmitter
from .._radar.settings import RANGES
from .._waveform import Waveform
from ._misses import Conditions
from ._multipath import multipath_channel
from ._named_scenes import SCENES
from ._scoring import score
from ._sites import OneSite, TwoSites
from .scene import Scene

_REPORT_VERSION = 1
_MESSAGE = "".join(
    f"{line:3}: These bytes rode on the tone order and the phases of radar pulses.\n"
    for line in range(1, 15)
).encode()
_AMPLE_SUBPULSE_SNR = 125  # 30 dB for the default waveform, 8 dB more than it needs
_INTERVALS = 3  # enough to confirm a track
_MOST_PADDING = 1 << 24  # samples added for those intervals: a second at the default rate
_LONGEST_S = 1e6
_CHANNEL_SAMPLES = 64  # more than a channel holds back


def _scene(scene: Scene | str | None) -> Scene:
    if not isinstance(scene, Scene):
        if (scene or "street") not in SCENES:
            names = ", ".join(SCENES)
            raise ValueError(f"scene must be a Scene or one of {names}, not {reprlib.repr(scene)}")
        return SCENES[scene or "street"]
    if not scene.targets:
        warnings.warn(
            "the scene has no targets; it replaces the built-in one, and does not add to it. "
            "`radcom loopback --print-scene` prints that one, to start from",
            stacklevel=3,
        )
    if scene.wind_mps and scene.clutter < 2:
        warnings.warn(
            "the scene's wind_mps moves nothing: every second scatterer of its clutter is a tree, "
            "so that must be 2 or more",
            stacklevel=3,
        )
    return scene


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


def _sensed_samples(interval: int, rate: float, duration: float | None) -> int:
    """Whole intervals for the radar."""
    if duration is None:
        return interval * max(1, min(_INTERVALS, _MOST_PADDING // interval))
    return interval * max(1, math.ceil(real("duration", duration, 0, _LONGEST_S) * rate / interval))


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
    scene: Scene | str | None = None,
    radar: Mapping[str, Any] | None = None,
    record: bool = True,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    duration: float | None = None,
    baseline: float | None = None,
) -> dict[str, Any]:
    """Sends a file across a simulated link, and senses a scene with the same pulses.

    Returns the report, whose `targets` say which were tracked and why the others were not.
    A signal raises KeyboardInterrupt.

    Args:
        waveform: the pulses, with their period, sample rate and carrier.
        out: the folder for received.bin, report.json and the radar's files.
        input: the file to send; by default a short message.
        snr_db: the link's E/N0; by default ample.
        fec, packet_size: the link's code, and the bytes in each packet.
        antennas: how many receive. The radar uses up to eight, and two or more give angles.
        channel: keywords of `multipath_channel`, for the link.
        scene: a Scene, or a name in SCENES; by default "street".
        radar: keywords of `radcom.radar`.
        record: whether to write the recordings tx and echo too.
        seed: of everything random.
        progress: called with the samples done and their total.
        duration: the seconds to sense for, or longer if the file needs it. By default there are
            three maps, which is just enough for a track.
        baseline: makes the radar bistatic, with the transmitter this many metres along the line
            of antennas. Its crystal has the link's `clock_offset_ppm`.
    """
    with contextlib.ExitStack() as stack:
        if input is None:
            input = Path(stack.enter_context(tempfile.TemporaryDirectory()), "message")
            input.write_bytes(_MESSAGE)
        sent_file, folder = Path(input), Path(out)
        files.protect(sent_file)
        scene = _scene(scene)
        snr_db = _ample_snr_db(waveform) if snr_db is None else snr_db
        antennas = whole("antennas", antennas, 1, MAX_ANTENNAS)
        channels = min(antennas, RANGES["channels"][1])

        # The same pulses twice, so that the link can stop while the radar goes on.
        sender, twin = (
            file_transmitter(waveform, sent_file, packet_size, fec=fec, seed=seed) for _ in range(2)
        )
        air = multipath_channel(waveform, snr_db, antennas=antennas, seed=seed, **channel or {})
        listener = receiver(waveform, antennas=antennas, quiet=True)
        # The simulated channels are alike, which is as good as calibrated.
        array = {"channels": channels, "channel_gains": [1] * channels}
        settings = array | dict(radar or {})
        if baseline is None:
            site: OneSite = OneSite(waveform, scene, settings, seed)
        else:
            ppm = (channel or {}).get("clock_offset_ppm", 0.0)
            site = TwoSites(waveform, scene, settings, seed, baseline, ppm)
        sensor, echo, geometry = site.radar, site.echo, site.radar.geometry
        size = sent_file.stat().st_size
        file_samples = sender.samples_for(size, packet_size)
        interval, rate = geometry.pulses * geometry.period, waveform.rate()
        flushing = geometry.period * (1 + _CHANNEL_SAMPLES // geometry.period)
        samples = max(file_samples, _sensed_samples(interval, rate, duration)) + flushing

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
        flowgraph.connect(sender, blocks.head(gr.sizeof_gr_complex, file_samples + flushing), air)
        flowgraph.connect(twin, pulses)
        for antenna in range(antennas):
            flowgraph.connect((air, antenna), (listener, antenna))
        flowgraph.msg_connect(listener, "pdus", assembler, "pdus")
        site.connect(flowgraph, pulses)
        if record:
            flowgraph.connect(pulses, recorders[0])
            for port in range(channels):
                flowgraph.connect((echo, port), (recorders[1], port))
        sensor.connect_to(flowgraph, results)

        def poll() -> None:
            if progress:
                progress(min(sensor.counts()["intervals"] * interval, samples), samples)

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

    sensed = _radar.radar_report(sensor, results)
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
        "target": strongest and site.scene.compare(strongest, rate, waveform.carrier()),
        **score(Conditions(site.scene, waveform, seed, sensed, radar or {}), folder),
        "link": link | {"receiver": listener.counts()},
        "radar": sensed,
        **site.report(sensed),
    }
    files.write_json(folder / "report.json", report)
    return report
