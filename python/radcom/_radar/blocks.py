"""The blocks that make maps."""

from __future__ import annotations

from typing import Any

from gnuradio import gr
from numpy.typing import ArrayLike

from .._flowgraph import expose_port
from .._limits import number, whole
from .._waveform import Waveform
from ..bindings import _radar
from .keywords import with_keywords
from .settings import (
    PLAIN_DEFAULTS,
    RADAR_DEFAULTS,
    Geometry,
    gain_list,
    optional_number,
    radar_geometry,
    typed,
)

_PORTS = ("maps", "detections", "tracks", "spectrograms")


def _stream_counts(block: _radar.delay_doppler) -> dict[str, int]:
    names = ("intervals", "discarded_intervals", "bad_samples")
    return dict(zip(names, block._counts(), strict=True))


@with_keywords(PLAIN_DEFAULTS)
class delay_doppler(_radar.delay_doppler):
    """The plain matched filter: the stream sent and its echo in, messages on "maps" out.

    `Map.from_pdu` reads the messages.

    Args:
        waveform: the pulses' waveform.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        pri: int | None = None,
        pulses: int = PLAIN_DEFAULTS["pulses"],
        delays: int = PLAIN_DEFAULTS["delays"],
        window: str = PLAIN_DEFAULTS["window"],
        form: str = PLAIN_DEFAULTS["form"],
        dopplers: int = PLAIN_DEFAULTS["dopplers"],
        doppler_step: float = PLAIN_DEFAULTS["doppler_step"],
    ) -> None:
        given = {name: value for name, value in locals().items() if name in PLAIN_DEFAULTS}
        super().__init__(waveform, typed(waveform, PLAIN_DEFAULTS, given))
        if center_freq is not None:
            self.set_center_freq(center_freq)

    def set_center_freq(self, center_freq: float) -> None:
        """For a radio that has been retuned. The interval that is open is discarded."""
        self._set_center_freq(number("center_freq", center_freq))

    def counts(self) -> dict[str, int]:
        """Intervals mapped, intervals cut short by a break, and samples that were not finite."""
        return _stream_counts(self)


@with_keywords(RADAR_DEFAULTS)
class radar(gr.hier_block2):
    """The stream sent and its echoes in; "maps", "detections", "tracks" and "spectrograms" out.

    `geometry` says what the settings resolve. `Map.from_pdu`, `table_from_pdu` and
    `Spectrogram.from_pdu` read the messages.

    Args:
        waveform: the pulses' waveform.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        pri: int | None = None,
        pulses: int = RADAR_DEFAULTS["pulses"],
        delays: int = RADAR_DEFAULTS["delays"],
        window: str = RADAR_DEFAULTS["window"],
        clutter: bool = RADAR_DEFAULTS["clutter"],
        pfa: float = RADAR_DEFAULTS["pfa"],
        detector: str = RADAR_DEFAULTS["detector"],
        keep_static: bool = RADAR_DEFAULTS["keep_static"],
        delay_offset: float = RADAR_DEFAULTS["delay_offset"],
        channels: int = RADAR_DEFAULTS["channels"],
        spacing: float = RADAR_DEFAULTS["spacing"],
        channel_gains: ArrayLike | None = None,
        focus_track: int = RADAR_DEFAULTS["focus_track"],
        focus_range_m: float | None = None,
        threads: int = RADAR_DEFAULTS["threads"],
        live: bool = RADAR_DEFAULTS["live"],
        baseline: float = RADAR_DEFAULTS["baseline"],
    ) -> None:
        given = {name: value for name, value in locals().items() if name in RADAR_DEFAULTS}
        self._waveform = waveform
        self._settings = typed(waveform, RADAR_DEFAULTS, given)
        processor = _radar.radar_processor(waveform, self._settings)
        streams = 1 + self._settings["channels"]
        inputs = gr.io_signature(streams, streams, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "radar", inputs, gr.io_signature(0, 0, 0))
        self._processor = processor
        # The default depends on the carrier, and must outlast a retune.
        self._settings["pulses"] = self.geometry.pulses
        if center_freq is not None:
            self.set_center_freq(center_freq)
        for stream in range(streams):
            self.connect((self, stream), (processor, stream))
        for port in _PORTS:
            expose_port(self, processor, port, output=True)

    @property
    def geometry(self) -> Geometry:
        """At the present carrier."""
        tuned = {"center_freq": self._processor.center_freq()}
        return radar_geometry(self._waveform, **self._settings | tuned)

    def connect_to(self, flowgraph: gr.top_block, sink: Any, port: str = "in") -> None:
        """Connects all four outputs, in `flowgraph`, to the input `port` of the block `sink`."""
        for own in _PORTS:
            flowgraph.msg_connect(self, own, sink, port)

    def set_pfa(self, pfa: float) -> None:
        """Takes effect at the next interval."""
        self._processor.set_pfa(number("pfa", pfa))

    def set_delay_offset(self, delay_offset: float) -> None:
        """Takes effect at the next interval; tracks move with it."""
        self._processor.set_delay_offset(number("delay_offset", delay_offset))

    def set_center_freq(self, center_freq: float) -> None:
        """For a radio that has been retuned. The interval that is open is discarded."""
        self._processor._set_center_freq(number("center_freq", center_freq))

    def set_channel_gains(self, channel_gains: ArrayLike | None) -> None:
        """Takes effect at the next interval; None is no calibration."""
        gains = gain_list(channel_gains)
        self._processor.set_channel_gains(gains)
        self._settings["channel_gains"] = gains

    def set_focus(self, track: int = 0, range_m: float | None = None) -> None:
        """Makes the spectrogram at `range_m`, else of the id `track`, else of the strongest."""
        self._processor.set_focus(
            whole("focus_track", track), optional_number("focus_range_m", range_m)
        )

    def counts(self) -> dict[str, int]:
        """As delay_doppler's, with detections beyond the limit and intervals skipped when live."""
        return _stream_counts(self._processor) | {
            "dropped_detections": self._processor.dropped_detections(),
            "skipped_intervals": self._processor.skipped_intervals(),
        }
