"""The map against scipy.fft and gr-radar, the CFAR against gr-radar's, and the whole radar."""

from __future__ import annotations

import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from gnuradio import blocks, fft, gr, pdu, radcom
from gnuradio.radcom import simulation
from harness import Paired, Row, cpu_seconds, paired

WAVEFORM = radcom.Waveform()
PULSES = PERIOD = 256
CELLS = PULSES * PERIOD
SAMPLE = gr.sizeof_gr_complex
LENGTH_TAG = "packet_len"
Work = Callable[[], object]


def pulse_train(pulses: int) -> np.ndarray:
    random = np.random.default_rng(0)
    orders = random.permuted(np.tile(np.arange(8), (pulses, 1)), axis=1)
    samples = WAVEFORM.modulate(orders, random.integers(4, size=(pulses, 8)))
    return np.pad(samples, ((0, 0), (0, PERIOD - samples.shape[1]))).ravel()


def noise(count: int) -> np.ndarray:
    return np.random.default_rng(1).standard_normal(2 * count, np.float32).view(np.complex64)


def map_row(work: str, baseline: str, times: Paired, maps: int) -> Row:
    ours, theirs = 1e3 * times.ours_s / maps, 1e3 * times.baseline_s / maps
    return Row(work, f"{times.ratio:.1f}x {baseline} ({ours:.2f} against {theirs:.2f} ms a map)")


def scipy_map(sent: np.ndarray, echo: np.ndarray, delays: int, pulses: int = PULSES) -> np.ndarray:
    """Batched, complex64, in place where it can be, with the shortest FFT that does not wrap."""
    length = WAVEFORM.samples_per_pulse
    size = scipy.fft.next_fast_len(length + delays - 1)
    segments = np.lib.stride_tricks.sliding_window_view(echo, size)[: pulses * PERIOD : PERIOD]
    reference = scipy.fft.fft(sent[: pulses * PERIOD].reshape(pulses, PERIOD)[:, :length], size)
    spectra = scipy.fft.fft(segments)
    spectra *= np.conjugate(reference, out=reference)
    profiles = scipy.fft.ifft(spectra, overwrite_x=True)[:, :delays]
    cells = scipy.fft.fft(profiles, axis=0, overwrite_x=True)
    return scipy.fft.fftshift(cells.real**2 + cells.imag**2, axes=0)


def against_scipy(delays: int) -> Row:
    maps = 64
    sent, echo = pulse_train(maps * PULSES), noise(maps * CELLS + PERIOD)
    settings = {"pri": PERIOD, "pulses": PULSES, "delays": delays, "window": "none"}

    def ours() -> list[np.ndarray]:
        return [item.power for item in radcom.delay_doppler_maps(WAVEFORM, sent, echo, **settings)]

    def theirs() -> list[np.ndarray]:
        return [scipy_map(sent[at:], echo[at:], delays) for at in range(0, len(sent), CELLS)]

    expected = theirs()[-1]
    np.testing.assert_allclose(ours()[-1], expected, atol=1e-4 * expected.max())
    times = paired(lambda: ours, lambda: theirs, runs=15)
    return map_row(
        f"plain map, 256 pulses x 256 samples, {delays} delays", "scipy.fft", times, maps
    )


def stored(path: Path, samples: np.ndarray, maps: int) -> str:
    np.tile(samples.astype(np.complex64), maps).tofile(path)
    return str(path)


def tagged(path: str) -> list[Any]:
    tagger = blocks.stream_to_tagged_stream(SAMPLE, PERIOD, PULSES, LENGTH_TAG)
    return [blocks.file_source(SAMPLE * PERIOD, path), tagger]


def with_room(chain: list[Any], items: int) -> list[Any]:
    """A tagged-stream block needs a whole map in its buffer."""
    for block in chain:
        block.set_min_output_buffer(2 * items)
    return chain


def against_ofdm_chain(peer: Any, folder: Path) -> Row:
    """The chain of gr-radar's simulator_ofdm example, without cyclic prefix or zero padding."""
    maps = 200
    sent = stored(folder / "sent", pulse_train(PULSES), maps)
    echo = stored(folder / "echo", noise(CELLS), maps)
    carriers = stored(folder / "carriers", np.exp(1j * np.angle(noise(CELLS)[::-1])), maps)

    def ours() -> Work:
        flowgraph = gr.top_block()
        mapper = radcom.delay_doppler(WAVEFORM, pri=PERIOD, pulses=PULSES, delays=PERIOD)
        for port, path in enumerate((sent, echo)):
            flowgraph.connect(blocks.file_source(SAMPLE, path), (mapper, port))
        flowgraph.msg_connect(mapper, "maps", pdu.pdu_split(), "pdu")
        return flowgraph.run

    def theirs() -> Work:
        flowgraph, window = gr.top_block(), fft.window.hann(PULSES)
        divide = peer.ofdm_divide_vcvc(PERIOD, PERIOD, [], 0, LENGTH_TAG)
        symbols = tagged(carriers)
        heard = [*tagged(echo), fft.fft_vcc(PERIOD, True, [], True)]
        rest = [
            divide,
            fft.fft_vcc(PERIOD, True, []),
            peer.transpose_matrix_vcvc(PERIOD, PULSES, LENGTH_TAG),
            fft.fft_vcc(PULSES, False, window),
            peer.transpose_matrix_vcvc(PULSES, PERIOD, LENGTH_TAG),
            blocks.complex_to_mag_squared(PERIOD),
        ]
        flowgraph.connect(*with_room(symbols, PULSES), (divide, 0))
        flowgraph.connect(*with_room(heard, PULSES), (divide, 1))
        flowgraph.connect(*with_room(rest, PULSES), blocks.null_sink(gr.sizeof_float * PERIOD))
        return flowgraph.run

    return map_row("map flowgraph, 256 x 256", "gr-radar's OFDM chain", paired(ours, theirs), maps)


def against_os_cfar(peer: Any, folder: Path) -> Row:
    """Both judge each cell by the upper quartile of 120 others."""
    maps, cells = 2, noise(CELLS)
    path = stored(folder / "cells", cells, maps)

    def ours() -> None:
        for _ in range(maps):
            power = (cells.real**2 + cells.imag**2).reshape(PULSES, PERIOD)
            radcom.cfar(power, 1e-6, "os", training=5, guard=0, stride=1)

    def theirs() -> Work:
        flowgraph = gr.top_block()
        detector = peer.os_cfar_2d_vc(PERIOD, [5, 6], [0, 0], 0.75, 11.0, LENGTH_TAG)
        flowgraph.connect(*with_room(tagged(path), PULSES), detector)
        return flowgraph.run

    times = paired(lambda: ours, theirs, runs=5)
    return map_row("ordered-statistic CFAR, 256 x 256", "os_cfar_2d_vc", times, maps)


def whole_radar(name: str, scene: simulation.Scene) -> Row:
    """With default settings; the set-up is in the time."""
    sent = pulse_train(16 * 4096)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_c(sent), simulation.scene_simulator(scene), sink)
    flowgraph.run()
    echo = np.array(sink.data(), np.complex64)
    seconds = statistics.median(
        cpu_seconds(lambda: lambda: radcom.sense(WAVEFORM, sent, echo, pri=PERIOD))
        for _ in range(5)
    )
    return Row(f"cancelling radar, {name}", f"{len(sent) / seconds / 1e6:.0f} MS per CPU second")


def rows() -> Iterator[Row]:
    gr.logging().set_default_level(gr.log_levels.warn)
    yield against_scipy(128)
    yield against_scipy(256)
    try:
        from gnuradio import radar as peer
    except ImportError:
        yield Row("map flowgraph and CFAR", "not run: install the package gr-radar")
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield against_ofdm_chain(peer, Path(folder))
            yield against_os_cfar(peer, Path(folder))
    for name, level_db in (("weak movers", -20), ("movers 25 dB over the noise", 25)):
        movers = [
            simulation.Target(140, -15, snr_db=level_db),
            simulation.Target(60, 1.4, snr_db=level_db),
        ]
        yield whole_radar(
            name, simulation.Scene(movers, leakage_db=50, leakage_range_m=2, clutter=20)
        )
    yield whole_radar("default scene", simulation.Scene.default())
