"""Slow, obvious NumPy versions of pulses, echoes and maps, and flowgraphs to run a block in."""

import numpy as np
import scipy.fft
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph

SAMP_RATE, CENTER_FREQ, LIGHT = 20e6, 5.8e9, 299_792_458.0
METRES_PER_SAMPLE = LIGHT / (2 * SAMP_RATE)
MPS_PER_HZ = -LIGHT / (2 * CENTER_FREQ)
WAVEFORM = radcom.Waveform()


def pulse_train(random, pulses, period, waveform=WAVEFORM):
    tones, size = waveform.tones, waveform.samples_per_subpulse
    order = np.tile(np.arange(tones), (pulses, 1))
    if waveform.permute:
        order = random.permuted(order, axis=1)
    frequencies = waveform.first_tone + waveform.tone_step * np.arange(tones)
    subpulses = np.exp(2j * np.pi * frequencies[:, None] * np.arange(size) / size)
    digits = random.integers(waveform.psk_order, size=(pulses, tones, 1))
    pulse = subpulses[order] * np.exp(2j * np.pi * digits / waveform.psk_order)
    train = np.zeros((pulses, period), np.complex64)
    train[:, : tones * size] = pulse.reshape(pulses, -1)
    return train.ravel()


def noise(random, count):
    """Of unit power."""
    return random.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


class Echoes:
    """Ideal fractional delays of one stream, by a phase ramp on its zero-padded spectrum."""

    def __init__(self, sent, random):
        self.count, self.random = len(sent), random
        self.spectrum = scipy.fft.fft(sent, scipy.fft.next_fast_len(len(sent) + 2048))
        self.frequencies = scipy.fft.fftfreq(len(self.spectrum))

    def _ramp(self, delay, level_db):
        phase = 2 * np.pi * (self.random.random() - self.frequencies * delay)
        return 10 ** (level_db / 20) * _turn(phase)

    def static(self, scatterers):
        response = sum(self._ramp(delay, level_db) for delay, level_db in scatterers)
        return scipy.fft.ifft(self.spectrum * response)[: self.count]

    def clutter(self, leakage_db=50):
        """Leakage, and 20 scatterers at 10 to 30 dB."""
        scatterers = zip(
            self.random.uniform(2, 120, 20), self.random.uniform(10, 30, 20), strict=True
        )
        return self.static([(self.random.uniform(0, 2), leakage_db), *scatterers])

    def mover(self, delay, cycles_per_sample, level_db):
        phase = 2 * np.pi * (cycles_per_sample * np.arange(self.count) % 1)
        return self.static([(delay, level_db)]) * _turn(phase)


def _turn(phase):
    phase = phase.astype(np.float32)
    return np.cos(phase) + np.complex64(1j) * np.sin(phase)


def direct_profiles(sent, echo, length, period, pulses, delays, first=0):
    padded = np.concatenate([echo, np.zeros(period + delays)]).astype(complex)
    starts = first + period * np.arange(pulses)
    return np.array(
        [
            np.correlate(padded[start : start + length + delays - 1], sent[start : start + length])
            for start in starts
        ]
    )


def direct_map(sent, echo, length, period, pulses, delays, first=0, window=1):
    profiles = direct_profiles(sent, echo, length, period, pulses, delays, first)
    rows = np.arange(pulses) - pulses // 2
    return (
        abs(np.exp(-2j * np.pi * np.outer(rows, np.arange(pulses)) / pulses) * window @ profiles)
        ** 2
    )


def floor_db(power):
    """From the median, which a few targets do not move."""
    return 10 * np.log10(np.median(power) / np.log(2))


def near(detections, delay, doppler_hz, bin_hz):
    """The detections within a sample and a bin."""
    close = abs(detections["range_m"] / METRES_PER_SAMPLE - delay) < 1
    return detections[close & (abs(detections["doppler_hz"] - doppler_hz) < bin_hz)]


def run_block(block, sent, echo, ports=("maps",), cuts=(None, None), tags=(), on_message=None):
    """The messages of each port. `cuts` are the most samples that each source gives at a time."""
    flowgraph = gr.top_block()
    for index, (samples, cut) in enumerate(zip((sent, echo), cuts, strict=True)):
        source = blocks.vector_source_c(samples, False, 1, [] if index else list(tags))
        cutter = blocks.copy(gr.sizeof_gr_complex)
        if cut:
            cutter.set_max_noutput_items(cut)
        flowgraph.connect(source, cutter, (block, index))
    messages = {port: [] for port in ports}
    sinks = [_flowgraph.message_sink(on_message or messages[port].append) for port in ports]
    for port, sink in zip(ports, sinks, strict=True):
        flowgraph.msg_connect(block, port, sink, "in")
    run_to_end(flowgraph)
    return messages


def run_to_end(flowgraph, polls=1200):
    """Fails instead of hanging."""
    counter = iter(range(polls))
    _flowgraph.run(flowgraph, lambda: next(counter) is None)


def simulate(block, sent, cut=None):
    flowgraph, source, sink = gr.top_block(), blocks.vector_source_c(sent), blocks.vector_sink_c()
    if cut:
        source.set_max_noutput_items(cut)
        block.set_max_noutput_items(2 * cut + 1)
    flowgraph.connect(source, block, sink)
    run_to_end(flowgraph)
    return np.array(sink.data(), np.complex64)
