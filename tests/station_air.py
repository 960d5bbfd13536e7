"""Radios with time stamps made of Python blocks, for stations in one process. They share a clock.

A receiver waits until every transmitter has given it all that it is to hear, so nothing depends on
the machine's load. Each transmitter takes just `queue` samples ahead of its receiver.
"""

import threading

import numpy as np
import pmt
from gnuradio import gr

STEP, DELAY = 4096, 20


class Air:
    """`gains[a][b]` is from radio b to radio a, and `radios` has each one's (source, sink)."""

    def __init__(self, gains, rate=1e6, noise=1e-3, queue=2 * STEP, kept=1 << 22):
        self.gains, self.rate, self.queue = np.array(gains, np.float32), rate, queue
        self.changed, self.ended, self.kept = threading.Condition(), False, kept
        self.noise = noise * np.random.default_rng(1).normal(0, 0.5**0.5, 1 << 19).astype("f4")
        self.radios = [(_Source(self, n), _Sink(self)) for n in range(len(gains))]

    def connect(self, top, number, station):
        source, sink = self.radios[number]
        top.connect(source, station, sink)

    def heard(self, number, first, count):
        places = np.arange(first - DELAY, first - DELAY + count) % self.kept
        start = (first * 2654435761 + number * 77777) % (self.noise.size // 2 - count)
        noise = self.noise.view(np.complex64)[start : start + count]
        return noise + sum(
            gain * sink.sent[places]
            for gain, (_, sink) in zip(self.gains[number], self.radios, strict=True)
        )

    def slowest(self):
        return min(source.position for source, _ in self.radios)


class _Sink(gr.sync_block):
    def __init__(self, air):
        gr.sync_block.__init__(self, "radio_sink", [np.complex64], None)
        self.air, self.sent = air, np.zeros(air.kept, np.complex64)
        self.start()

    def start(self):
        self.sent[:], self.position = 0, None
        return True

    def work(self, inputs, outputs):
        air = self.air
        with air.changed:
            for tag in self.get_tags_in_window(0, 0, 1, pmt.intern("tx_time")):
                self.position = round(sum(pmt.to_python(tag.value)) * air.rate)
                air.changed.notify_all()
            air.changed.wait_for(lambda: self.position < air.slowest() + air.queue, 0.02)
            count = max(0, min(len(inputs[0]), air.slowest() + air.queue - self.position))
            self.sent[np.arange(self.position, self.position + count) % air.kept] = inputs[0][
                :count
            ]
            self.position += count
            air.changed.notify_all()
        return -1 if air.ended else count


class _Source(gr.sync_block):
    def __init__(self, air, number):
        gr.sync_block.__init__(self, "radio_source", None, [np.complex64])
        self.air, self.number, self.position = air, number, 0

    def start(self):
        self.position = 0
        return True

    def ready(self):
        """A station plans its start from the first samples that it hears."""
        ends = [STEP if sink.position is None else sink.position for _, sink in self.air.radios]
        return min(ends) - self.position

    def work(self, inputs, outputs):
        air = self.air
        with air.changed:
            air.changed.wait_for(lambda: self.ready() > 0, 0.02)
            count = max(0, min(len(outputs[0]), self.ready()))
            if count and not self.position:
                time = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0))
                self.add_item_tag(0, 0, pmt.intern("rx_time"), time)
            outputs[0][:count] = air.heard(self.number, self.position, count)
            self.position += count
            air.changed.notify_all()
        return -1 if air.ended else count
