"""The sending end of the link, as one block."""

from __future__ import annotations

import os
import time
from typing import Any

from gnuradio import gr

from .._flowgraph import expose_port
from .._limits import real, whole
from .._waveform import Waveform
from ..bindings import _link, _waveform
from ..files import PathLike
from .settings import RANGES

_WAIT_STEP_S = 0.1  # Ctrl-C is noticed between waits


class transmitter(gr.hier_block2):
    """PDUs on the message port "pdus", or packets and files given by call, to a stream of pulses.

    `pri` is the pulse period in samples, 0 for gapless, and `fec` is "none", "rs" or "ldpc". With
    `idle`, pseudo-random pulses fill the time between frames; without, frames are tagged bursts.
    """

    def __init__(
        self,
        waveform: Waveform,
        pri: int | None = None,
        fec: str = "none",
        idle: bool = True,
        amplitude: float = 1.0,
        seed: int = 0,
        queue_bytes: int = 1 << 24,
    ) -> None:
        self._period = waveform.period(pri)
        self._framer = _link.framer(
            waveform,
            self._period,
            fec,
            idle,
            whole("seed", seed, 0),
            whole("queue_bytes", queue_bytes),
        )
        self._modulator = _waveform.pulse_modulator(waveform, self._period, amplitude)
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "transmitter", gr.io_signature(0, 0, 0), samples)
        expose_port(self, self._framer, "pdus", output=False)
        self.connect(self._framer, self._modulator, self)

    def send(self, payload: bytes, timeout_s: float = 10.0) -> None:
        """Queue one packet. Waits while the queue is full, and raises TimeoutError in the end."""
        data = bytes(memoryview(payload))
        deadline = time.monotonic() + real("timeout_s", timeout_s, 0, float("inf"))
        while not self._framer.send(data, min(_WAIT_STEP_S, timeout_s)):
            if time.monotonic() >= deadline:
                raise TimeoutError(f"the transmitter's queue stayed full for {timeout_s:g} s")

    def send_file(
        self, path: PathLike, packet_size: int = 256, repeat: bool = False, finish: bool = False
    ) -> None:
        """Queue a file as one transfer: once, or over and over with `repeat`."""
        self._framer.send_file(os.fsencode(path), whole("packet_size", packet_size), repeat)
        if finish:
            self.finish()

    def finish(self) -> None:
        """End the stream once all that is queued has gone out."""
        self._framer.finish()

    def samples_for(self, size: int, packet_size: int = 256) -> int:
        """The samples that a file of `size` bytes takes."""
        full, rest = divmod(max(size, 1), whole("packet_size", packet_size, *RANGES["packet_size"]))
        last = self._framer.frame_pulses(rest) if rest else 0
        return self._period * (full * self._framer.frame_pulses(packet_size) + last)

    def set_amplitude(self, amplitude: float) -> None:
        self._modulator.set_amplitude(amplitude)

    def counts(self) -> dict[str, int]:
        """`packets`, `bytes` and `pulses` sent, and PDUs dropped: `bad_pdus`, `full_queue`."""
        return self._framer.counts()


def file_transmitter(
    waveform: Waveform,
    path: PathLike,
    packet_size: int = 256,
    repeat: bool = False,
    finish: bool = False,
    **options: Any,
) -> transmitter:
    """A transmitter, with its `options`, that has this file queued."""
    block = transmitter(waveform, **options)
    block.send_file(path, packet_size, repeat, finish)
    return block
