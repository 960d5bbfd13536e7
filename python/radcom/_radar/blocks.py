"""The blocks that make maps."""

from __future__ import annotations

from gnuradio import gr

from .._flowgraph import expose_port
from .._limits import number
from .._waveform import Waveform
from ..bindings import _radar
from .settings import PLAIN_DEFAULTS, RADAR_DEFAULTS, geometry, typed

_PORTS = ("maps", "detections", "tracks")


def _stream_counts(block: _radar.delay_doppler) -> dict[str, int]:
    names = ("intervals", "discarded_intervals", "bad_samples")
    return dict(zip(names, block._counts(), strict=True))


class delay_doppler(_radar.delay_doppler):
    """The plain matched filter: the stream sent and its echo in, messages on "maps" out.

    `form="train"` gives a map for every `pulses` pulses (0 resolves about 0.5 m/s).
    `form="single"` gives one for each pulse, with `dopplers` rows `doppler_step` hertz apart
    (0 is a quarter cycle per pulse). `Map.from_pdu` reads the messages.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float = 20e6,
        center_freq: float = 5.8e9,
        pri: int = 0,
        pulses: int = 0,
        delays: int = 128,
        window: str = "hann",
        form: str = "train",
        dopplers: int = 65,
        doppler_step: float = 0.0,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in PLAIN_DEFAULTS}
        super().__init__(waveform, typed(PLAIN_DEFAULTS, given))

    def counts(self) -> dict[str, int]:
        """Intervals mapped, intervals cut short by a restart, and samples that were not finite."""
        return _stream_counts(self)


class radar(gr.hier_block2):
    """The stream sent and its echo in; messages on "maps", "detections" and "tracks" out.

    `clutter` cancels leakage, static echoes and the sidelobes of strong movers; `keep_static` puts
    the static echoes back at zero Doppler. `pfa` is false detections per map cell, and `detector`
    is "os" or "ca". `delay_offset` is the hardware's delay in samples. `geometry` says what the
    settings resolve. `Map.from_pdu` and `table_from_pdu` read the messages.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float = 20e6,
        center_freq: float = 5.8e9,
        pri: int = 0,
        pulses: int = 0,
        delays: int = 128,
        window: str = "hann",
        clutter: bool = True,
        pfa: float = 1e-8,
        detector: str = "os",
        keep_static: bool = False,
        delay_offset: float = 0.0,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in RADAR_DEFAULTS}
        inputs = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "radar", inputs, gr.io_signature(0, 0, 0))
        settings = typed(RADAR_DEFAULTS, given)
        self._processor = _radar.radar_processor(waveform, settings)
        self.geometry = geometry(waveform, settings)
        for stream in (0, 1):
            self.connect((self, stream), (self._processor, stream))
        for port in _PORTS:
            expose_port(self, self._processor, port, output=True)

    def set_pfa(self, pfa: float) -> None:
        """Takes effect at the next interval."""
        self._processor.set_pfa(number("pfa", pfa))

    def set_delay_offset(self, delay_offset: float) -> None:
        """Takes effect at the next interval; tracks move with it."""
        self._processor.set_delay_offset(number("delay_offset", delay_offset))

    def counts(self) -> dict[str, int]:
        """As delay_doppler's, and the detections beyond an interval's limit."""
        dropped = {"dropped_detections": self._processor.dropped_detections()}
        return _stream_counts(self._processor) | dropped
