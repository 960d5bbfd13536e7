"""A test bench for the link: both ends on arrays, and channels that share no code with them."""

import tempfile

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, radcom
from gnuradio.radcom import _flowgraph
from numpy.lib.stride_tricks import sliding_window_view

DEFAULT = radcom.Waveform()
PRI = 256


def random_packets(count, size=256, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def run_chain(*chain, sink=None, max_items=10_000_000):
    flowgraph = gr.top_block()
    sink = sink or blocks.vector_sink_c()
    flowgraph.connect(*chain, sink)
    flowgraph.run(max_items)
    return sink


def array_source(samples):
    """Through a file, since a vector source takes its samples one Python object at a time."""
    with tempfile.NamedTemporaryFile() as file:
        np.asarray(samples, np.complex64).tofile(file.name)
        return blocks.file_source(gr.sizeof_gr_complex, file.name)


def output_array(*chain):
    with tempfile.NamedTemporaryFile() as file:
        run_chain(*chain, sink=blocks.file_sink(gr.sizeof_gr_complex, file.name)).close()
        return np.fromfile(file.name, np.complex64)


def transmit(packets, waveform=DEFAULT, pri=PRI, fec="none"):
    transmitter = radcom.transmitter(waveform, pri, fec, idle=False)
    for packet in packets:
        transmitter.send(packet)
    transmitter.finish()
    return output_array(transmitter)


class Reception:
    """Runs the receiver on samples shaped (samples,) or (antennas, samples)."""

    def __init__(self, samples, waveform=DEFAULT, pri=PRI, max_items=10_000_000, tags=()):
        rows = np.atleast_2d(samples).astype(np.complex64)
        flowgraph = gr.top_block()
        receiver = radcom.receiver(waveform, pri, len(rows), quiet=True)
        for antenna, row in enumerate(rows):
            source = blocks.vector_source_c(row, False, 1, tags) if tags else array_source(row)
            flowgraph.connect(source, (receiver, antenna))
        pdus = []
        sink = _flowgraph.message_sink(pdus.append)
        flowgraph.msg_connect(receiver, "pdus", sink, "in")
        flowgraph.run(max_items)
        self.packets = [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]
        self.counts = receiver.counts()
        self.status = receiver.status()
        self._pdus = pdus

    @property
    def metadata(self):
        return [pmt.to_python(pmt.car(pdu)) for pdu in self._pdus]

    def lost(self, sent):
        assert set(self.packets) <= set(sent), "a packet arrived that was never sent"
        return len(set(sent) - set(self.packets))


def noise_variance(waveform, snr_db):
    return waveform.samples_per_pulse / 10 ** (snr_db / 10)


def noise(rng, count, variance):
    values = rng.standard_normal(2 * count, np.float32) * np.float32(np.sqrt(variance / 2))
    return values.view(np.complex64)


def resample(samples, delay, ppm):
    """samples(n (1 + ppm / 1e6) - delay), by a Kaiser-windowed sinc of 16 taps."""
    lags = np.arange(16) - 7 - np.linspace(0, 1, 1025)[:, None]
    taps = np.float32(np.sinc(lags) * np.i0(5 * np.sqrt(1 - (lags / 8) ** 2)) / np.i0(5))
    lead = int(delay) + 16
    windows = sliding_window_view(np.pad(samples.astype(np.complex64), (lead + 7, 64)), 16)
    count = int((len(samples) + delay) / (1 + ppm * 1e-6)) + 16
    times = np.arange(count) * (1 + ppm * 1e-6) - delay + lead
    parts = []
    for at in np.array_split(times, count // 8192 + 1):
        whole = at.astype(int)
        parts.append(
            np.einsum("ij,ij->i", windows[whole], taps[np.rint((at - whole) * 1024).astype(int)])
        )
    return np.concatenate(parts)


def numpy_channel(
    samples, rng, snr_db, carrier=0.0, ppm=0.0, taps=(1,), waveform=DEFAULT, antennas=1
):
    """With a random start and gain, and phase per antenna. `carrier` is in tone spacings."""
    moved = resample(np.convolve(samples, np.complex64(taps)), rng.uniform(0, 1000), ppm)
    step = carrier * waveform.tone_step / waveform.samples_per_subpulse
    moved *= np.exp(2j * np.pi * step * np.arange(len(moved)))
    rows = np.complex64(np.exp(2j * np.pi * rng.random((antennas, 1)))) * moved
    rows += noise(rng, rows.size, noise_variance(waveform, snr_db)).reshape(rows.shape)
    return (rows * np.float32(10 ** rng.uniform(-4, 4))).squeeze()


def gnuradio_channel(samples, rng, snr_db, carrier=0.0, ppm=0.0, taps=(1,), waveform=DEFAULT):
    """The same through channels.channel_model."""
    gain = 10 ** rng.uniform(-4, 4)
    model = channels.channel_model(
        noise_voltage=gain * np.sqrt(noise_variance(waveform, snr_db)),
        frequency_offset=carrier * waveform.tone_step / waveform.samples_per_subpulse,
        epsilon=1 + ppm * 1e-6,
        taps=list(np.multiply(taps, gain * np.exp(2j * np.pi * rng.random()))),
        noise_seed=int(rng.integers(1, 2**31)),
    )
    padded = np.pad(samples, (int(rng.integers(8, 1000)), 32))
    return output_array(array_source(padded), model)
