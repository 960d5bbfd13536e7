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

    Args:
        waveform: the pulses' waveform.
        pri: the pulse period in samples, 0 for gapless; by default the waveform's.
        fec: the error correction: "none", "rs" (Reed-Solomon) or "ldpc".
        idle: if True, pseudo-random pulses fill the time between frames, so that a radar can go on.
            If False, frames go out as tagged bursts.
        amplitude: the magnitude of the samples.
        seed: of the idle pulses.
        queue_bytes: how much may wait to be sent.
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
        """Queues `payload` as one packet.

        If the queue is full it waits for up to `timeout_s` seconds, and then raises TimeoutError.
        """
        data = bytes(memoryview(payload))
        deadline = time.monotonic() + real("timeout_s", timeout_s, 0, float("inf"))
        while not self._framer.send(data, min(_WAIT_STEP_S, timeout_s)):
            if time.monotonic() >= deadline:
                raise TimeoutError(f"the transmitter's queue stayed full for {timeout_s:g} s")

    def send_file(
        self, path: PathLike, packet_size: int = 256, repeat: bool = False, finish: bool = False
    ) -> None:
        """Queues a file as one transfer.

        Args:
            path: the file to send.
            packet_size: the bytes in each packet.
            repeat: send it over and over.
            finish: end the stream once it has gone out.
        """
        self._framer.send_file(os.fsencode(path), whole("packet_size", packet_size), repeat)
        if finish:
            self.finish()

    def finish(self) -> None:
        """End the stream once all that is queued has gone out."""
        self._framer.finish()

    def samples_for(self, size: int, packet_size: int = 256) -> int:
        """The samples that a file of `size` bytes takes, in packets of `packet_size` bytes."""
        full, rest = divmod(max(size, 1), whole("packet_size", packet_size, *RANGES["packet_size"]))
        last = self._framer.frame_pulses(rest) if rest else 0
        return self._period * (full * self._framer.frame_pulses(packet_size) + last)

    def set_amplitude(self, amplitude: float) -> None:
        """Sets the magnitude of the samples, from the next pulse on."""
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
    """A transmitter that has one file queued.

    Args:
        waveform: the pulses' waveform.
        path: the file to send.
        packet_size: the bytes in each packet.
        repeat: send it over and over.
        finish: end the stream once it has gone out.
        options: the other keywords of `transmitter`: pri, fec, idle, amplitude, seed and
            queue_bytes.
    """
    block = transmitter(waveform, **options)
    block.send_file(path, packet_size, repeat, finish)
    return block
