"""The receiving end of the link, as one block."""

from __future__ import annotations

import math

from gnuradio import blocks, gr

from .._flowgraph import expose_port
from .._limits import MAX_ANTENNAS, whole
from .._waveform import Waveform
from ..bindings import _link


class receiver(gr.hier_block2):
    """Finds packets in streams of samples, and gives them as PDUs on the message port "pdus".

    The port "constellation" gives equalised PSK points for display.

    Args:
        waveform: the transmitter's waveform.
        pri: the pulse period in samples, 0 for gapless; by default the waveform's.
        antennas: the number of inputs. They must share a sample clock and a carrier.
        samp_rate: scales the hertz and seconds in the metadata; by default the waveform's.
        quiet: leave out the warning, with its likely cause, when a run gives no packet.
    """

    def __init__(
        self,
        waveform: Waveform,
        pri: int | None = None,
        antennas: int = 1,
        samp_rate: float | None = None,
        quiet: bool = False,
    ) -> None:
        antennas = whole("antennas", antennas, 1, MAX_ANTENNAS)
        self._block = _link.packet_receiver(
            waveform, waveform.period(pri), antennas, samp_rate, bool(quiet)
        )
        samples = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "receiver", samples, gr.io_signature(0, 0, 0))
        for antenna in range(antennas):
            self.connect((self, antenna), (self._block, antenna))
        self.connect(self._block, blocks.null_sink(gr.sizeof_char))
        for port in ("pdus", "constellation", "station_frames"):
            expose_port(self, self._block, port, output=True)

    def counts(self) -> dict[str, int]:
        """`samples` read, `headers` decoded, `packets` and `bytes` delivered, and each loss."""
        return self._block.counts()

    def status(self) -> dict[str, bool | float | None]:
        """For a display: `hearing`, the latest frame's `snr_db` or None, and `notched_hz`."""
        status = self._block.status()
        return {
            "hearing": bool(status["hearing"]),
            "snr_db": None if math.isnan(status["snr_db"]) else status["snr_db"],
            "notched_hz": status["notched_hz"],
        }
