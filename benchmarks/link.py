"""The receiver against digital.ofdm_rx, the rates reached, and the latency."""

from __future__ import annotations

import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from gnuradio import blocks, channels, digital, gr, radcom
from gnuradio.radcom import _flowgraph, simulation
from harness import Row, paired

WAVEFORM = radcom.Waveform()
PRI = 256
PACKET = 256
SAMPLE = gr.sizeof_gr_complex
SAMPLES = 1 << 23
OFDM_PACKETS = 500
RADIO_SAMPLES = 1 << 26
SUBPULSE_SNR = 125.0  # E/N0 = 30 dB; the OFDM carriers get the same
# Paths over a microsecond, too strong to leave unequalised.
ECHOES = (0.7, 0, 0.4j, 0, 0, -0.4, 0, 0, 0, 0.3, *[0] * 10, 0.3j)


def record(path: Path, *chain: gr.basic_block) -> Path:
    flowgraph = gr.top_block()
    flowgraph.connect(*chain, blocks.file_sink(SAMPLE, str(path)))
    flowgraph.run()
    return path


def play(path: Path) -> gr.basic_block:
    """From the page cache, with the buffer that the receiver asks for."""
    source = blocks.file_source(SAMPLE, str(path))
    source.set_min_output_buffer(0, 1 << 18)
    return source


def lengthen(path: Path) -> Path:
    """The recording repeated to RADIO_SAMPLES, in place of the last one lengthened."""
    samples, long = np.fromfile(path, np.complex64), path.with_name("long")
    with long.open("wb") as file:
        for _ in range(RADIO_SAMPLES // SAMPLES):
            np.resize(samples, SAMPLES).tofile(file)
    return long


def sending(folder: Path, pri: int, fec: str = "none") -> radcom.transmitter:
    message = folder / "message"
    message.write_bytes(np.random.default_rng(0).bytes(1 << 20))
    return radcom.file_transmitter(WAVEFORM, message, PACKET, repeat=True, pri=pri, fec=fec)


def record_link(
    folder: Path, pri: int, fec: str = "none", taps: Sequence[complex] = (1,), snr_db: float = 30
) -> Path:
    noise = np.sqrt(WAVEFORM.samples_per_pulse / 10 ** (snr_db / 10))
    channel = channels.channel_model(noise, 0.01, 1 + 50e-6, list(taps))
    path = folder / f"link-{pri}-{fec}-{taps[0]}"
    return record(path, sending(folder, pri, fec), blocks.head(SAMPLE, SAMPLES), channel)


def record_ofdm(folder: Path) -> Path:
    data = list(np.random.default_rng(0).bytes(PACKET * OFDM_PACKETS))
    return record(
        folder / "ofdm",
        blocks.vector_source_b(data),
        blocks.stream_to_tagged_stream(1, 1, PACKET, "length"),
        digital.ofdm_tx(64, 16, "length", bps_payload=2),
        channels.channel_model(np.sqrt(64 / SUBPULSE_SNR), 0.002, 1 + 50e-6),
    )


def against_ofdm(case: str, ours: Path, theirs: Path, pri: int) -> Row:
    delivered: dict[Path, Callable[[], int]] = {}

    def prepare_ours() -> Callable[[], None]:
        flowgraph, receiver, store = (
            gr.top_block(),
            radcom.receiver(WAVEFORM, pri),
            blocks.message_debug(),
        )
        flowgraph.connect(blocks.file_source(SAMPLE, str(ours)), receiver)
        flowgraph.msg_connect(receiver, "pdus", store, "store")
        delivered[ours] = lambda: PACKET * store.num_messages()
        return flowgraph.run

    def prepare_theirs() -> Callable[[], None]:
        flowgraph, store = gr.top_block(), blocks.vector_sink_b()
        flowgraph.connect(
            blocks.file_source(SAMPLE, str(theirs)), digital.ofdm_rx(64, 16, bps_payload=2), store
        )
        delivered[theirs] = lambda: len(store.data())
        return flowgraph.run

    times = paired(prepare_ours, prepare_theirs, runs=5)
    samples = [path.stat().st_size / SAMPLE for path in (ours, theirs)]
    bits = [8 * delivered[path]() for path in (ours, theirs)]
    return Row(
        f"receiver, {case}",
        f"{times.ratio * bits[0] / bits[1]:.1f}x ofdm_rx in payload bits "
        f"({bits[0] / times.ours_s / 1e6:.1f} against "
        f"{bits[1] / times.baseline_s / 1e6:.2f} M per CPU second), "
        f"{times.ratio * samples[0] / samples[1]:.0f}x in samples",
    )


def comparisons(folder: Path) -> Iterator[Row]:
    """ofdm_rx has a clean channel and no code throughout, which is its quickest case."""
    ofdm = record_ofdm(folder)
    for case, pri, link in (
        ("clean", PRI, {}),
        ("clean and gapless", 0, {}),
        ("equalising", PRI, {"taps": ECHOES}),
        ("equalising, rs", PRI, {"fec": "rs", "taps": ECHOES}),
        ("ldpc at 17 dB", PRI, {"fec": "ldpc", "snr_db": 17}),
    ):
        yield against_ofdm(case, record_link(folder, pri, **link), ofdm, pri)


def rate(work: str, build: Callable[[gr.top_block], object]) -> Row:
    """By the wall clock, on all cores."""
    seconds, cpu_seconds = [], []
    for _ in range(5):
        flowgraph = gr.top_block()
        kept_alive = build(flowgraph)
        start, cpu_start = time.perf_counter(), time.process_time()
        flowgraph.run()
        cpu_seconds.append(time.process_time() - cpu_start)
        seconds.append(time.perf_counter() - start)
        del kept_alive
    wall, cpu = (RADIO_SAMPLES / statistics.median(each) / 1e6 for each in (seconds, cpu_seconds))
    return Row(work, f"{wall:.0f} MS/s ({cpu:.0f} M per CPU second)")


def rates(folder: Path) -> Iterator[Row]:
    def into(path: Path, make: Callable[[], gr.basic_block]) -> Callable[[gr.top_block], None]:
        long = lengthen(path)
        return lambda flowgraph: flowgraph.connect(play(long), make())

    pulsed, gapless, noise = (
        record_link(folder, PRI),
        record_link(folder, 0),
        record_link(folder, PRI, taps=[0]),
    )
    echoes = record_link(folder, PRI, "rs", ECHOES)
    yield rate("file to null (the ceiling)", into(pulsed, lambda: blocks.null_sink(SAMPLE)))
    yield rate(
        "receiver, pulsed frames",
        into(pulsed, lambda: radcom.receiver(WAVEFORM, PRI)),
    )
    yield rate("receiver, gapless frames", into(gapless, lambda: radcom.receiver(WAVEFORM)))
    yield rate("receiver, noise", into(noise, lambda: radcom.receiver(WAVEFORM, PRI, quiet=True)))
    yield rate("receiver, equalising", into(echoes, lambda: radcom.receiver(WAVEFORM, PRI)))

    # Made beforehand, since on a radio the world does this part. The leakage feeds the receiver.
    echo = record(
        folder / "long",
        sending(folder, PRI),
        blocks.head(SAMPLE, RADIO_SAMPLES),
        simulation.scene_simulator(),
    )

    def all_three(flowgraph: gr.top_block) -> object:
        radar, heard = radcom.radar(WAVEFORM, pri=PRI), blocks.file_source(SAMPLE, str(echo))
        flowgraph.connect(sending(folder, PRI), (radar, 0))
        flowgraph.connect(heard, (radar, 1))
        flowgraph.connect(heard, radcom.receiver(WAVEFORM, PRI))
        return radar

    yield rate("transmitter, receiver and cancelling radar together", all_three)


class FrameByFrame(gr.sync_block):
    """Plays a frame up to the end of its last period, and waits for its PDU before the next."""

    def __init__(self, frame: np.ndarray, count: int) -> None:
        gr.sync_block.__init__(self, "frame by frame", None, [np.complex64])
        self.frame, self.count, self.position = frame, count, 0
        self.sent_at, self.latencies = 0.0, []
        self.answered = threading.Event()

    def answer(self, _: object) -> None:
        self.latencies.append(time.perf_counter() - self.sent_at)
        self.answered.set()

    def work(self, _: object, outputs: list[np.ndarray]) -> int:
        if self.position == len(self.frame):
            if not self.answered.wait(5) or len(self.latencies) == self.count:
                return -1
            self.answered.clear()
            self.position = 0
        # A pause lets the receiver catch up first, as it would behind a radio.
        last = len(self.frame) - PRI
        if self.position == last:
            time.sleep(0.005)
        part = self.frame[self.position : last if self.position < last else None][: len(outputs[0])]
        outputs[0][: len(part)] = part
        self.position += len(part)
        self.sent_at = time.perf_counter()
        return len(part)


def latency(folder: Path) -> Row:
    transmitter = sending(folder, PRI)
    path = record(
        folder / "frame", transmitter, blocks.head(SAMPLE, transmitter.samples_for(PACKET))
    )
    source, receiver = (
        FrameByFrame(np.fromfile(path, np.complex64), 200),
        radcom.receiver(WAVEFORM, PRI),
    )
    sink = _flowgraph.message_sink(source.answer)
    flowgraph = gr.top_block()
    flowgraph.connect(source, receiver)
    flowgraph.msg_connect(receiver, "pdus", sink, "in")
    flowgraph.run()
    median, worst = 1e3 * np.percentile(source.latencies, [50, 99])
    return Row(
        "from a frame's last sample to its PDU in Python",
        f"{median:.2f} ms (99% of {len(source.latencies)} within {worst:.2f} ms)",
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from comparisons(folder)
        yield from rates(folder)
        yield latency(folder)
