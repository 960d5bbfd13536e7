"""The receiving end of the link, as one block."""

from __future__ import annotations

from gnuradio import gr

from .._flowgraph import expose_port
from .._limits import MAX_ANTENNAS, whole
from .._waveform import Waveform
from ..bindings import _link, _waveform


class receiver(gr.hier_block2):
    """One stream of samples per antenna to PDUs on the message port "pdus".

    It needs only the transmitter's waveform and `pri`. `samp_rate` scales the hertz and seconds
    in the metadata. The port "constellation" gives equalised PSK points for display.
    """

    def __init__(
        self,
        waveform: Waveform,
        pri: int | None = None,
        antennas: int = 1,
        samp_rate: float | None = None,
    ) -> None:
        antennas = whole("antennas", antennas, 1, MAX_ANTENNAS)
        self._synchronizer = _link.synchronizer(waveform, waveform.period(pri), antennas, samp_rate)
        self._deframer = _link.deframer(waveform)
        bank = _waveform.correlator_bank(waveform, antennas, pri=0)
        samples = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "receiver", samples, gr.io_signature(0, 0, 0))
        for antenna in range(antennas):
            self.connect((self, antenna), (self._synchronizer, antenna))
            self.connect((self._synchronizer, antenna), (bank, antenna))
        self.connect(bank, _waveform.hungarian_demodulator(waveform), self._deframer)
        expose_port(self, self._deframer, "pdus", output=True)
        expose_port(self, self._synchronizer, "constellation", output=True)

    def counts(self) -> dict[str, int]:
        """`samples` read, `headers` decoded, `packets` delivered, and each kind of loss."""
        return self._synchronizer.counts() | self._deframer.counts()
