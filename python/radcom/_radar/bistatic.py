"""Sensing with the pulses of another radio."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import ArrayLike, NDArray

from .._flowgraph import guarded, message_sink, run
from .._lifetime import Anchored
from .._limits import flag, number, whole
from .._waveform import Waveform
from ..bindings import _radio
from .blocks import radar
from .keywords import with_keywords
from .results import Map, Table, table_from_pdu
from .settings import RADAR_DEFAULTS, RANGES, fitting_pulses, radar_geometry

# Without a direct path, a mover can be nearer than the first static echo. So the map begins an
# eighth of its width before range 0.
_SHARE_BEFORE_ZERO = 1 / 8
_MOST_DELAYS_BEFORE_ZERO = 16
_FEWEST_HALVED_PULSES = 8

_NOT_DIRECT = (
    "The earliest path is probably not a direct one, since {cause}. Ranges count from that path, "
    "so they read short, and positions are wrong."
)
_NO_TRANSMITTER = (
    "No transmitter was heard. It must be in range and have this waveform and period. If it is "
    "weak or has strong echoes, it must also send a frame now and then."
)
_NO_TRAIN = (
    "A transmitter was heard, but never for a whole interval. It must send idle pulses between "
    "its frames; or lower the pulses per interval."
)
_NO_BASELINE = "Positions take the transmitter to stand beside the receiver: give the baseline."


class bistatic_receiver(_radio.bistatic_receiver):
    """A listening radio's streams in; a radar's `sent` and echoes, and packets on "pdus", out.

    It takes the place of `receiver`. Output 0 is the other radio's pulses, and the others are the
    channels on that radio's clock and carrier. Connect them to a `radar` with the same keywords.

    Args:
        waveform: the transmitter's waveform.
        samp_rate, center_freq: in hertz; by default the waveform's.
        pri: the pulse period in samples, 0 for gapless; by default the waveform's.
        channels: the receive antennas, which share one clock and carrier.
        delay_offset: the samples by which the earliest path follows the pulse sent, up to 16. The
            radar's map then begins that far before range 0.
        quiet: leaves out the warning of a run in which no frame was heard.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        pri: int | None = None,
        channels: int = 1,
        delay_offset: int = 0,
        quiet: bool = False,
    ) -> None:
        if not isinstance(waveform, Waveform):
            raise TypeError(f"waveform must be a Waveform, not {type(waveform).__name__}")
        super().__init__(
            waveform,
            waveform.rate(samp_rate),
            waveform.carrier(center_freq),
            waveform.period(pri),
            whole("channels", channels, *RANGES["channels"]),
            whole("delay_offset", delay_offset, 0, 1 << 30),
            flag("quiet", quiet),
        )

    def set_center_freq(self, center_freq: float) -> None:
        """For a radio that has been retuned to `center_freq`, in hertz."""
        super().set_center_freq(number("center_freq", center_freq))

    def status(self) -> dict[str, bool | float | None]:
        """As the receiver's, with `locked`, the two offsets, `first_path_db` and `direct_path`.

        `first_path_db` is the earliest path's power over the strongest other's. A line of sight is
        seldom the weaker, so `direct_path` says whether that is positive. What is unknown is None.
        """
        status: dict[str, Any] = {
            name: None if math.isnan(value) else value for name, value in self._status().items()
        }
        lead = status["first_path_db"]
        return status | {
            "hearing": bool(status["hearing"]),
            "locked": bool(status["locked"]),
            "direct_path": None if lead is None else lead > 0,
        }


def listening_settings(
    waveform: Waveform, channels: int, settings: dict[str, Any]
) -> dict[str, Any]:
    """The radar's keywords for sensing behind `listener_for` with the same."""
    if settings.get("delay_offset"):
        raise ValueError("a bistatic radar takes no delay_offset: range 0 is the earliest path")
    if settings.get("baseline") and channels < 2:
        raise ValueError("baseline is for positions, which need two or more channels")
    settings = settings | {"channels": channels}
    delays = radar_geometry(waveform, **settings | {"focus_range_m": None}).delays
    before_zero = min(int(delays * _SHARE_BEFORE_ZERO), _MOST_DELAYS_BEFORE_ZERO)
    return settings | {"delay_offset": before_zero}


def listener_for(waveform: Waveform, settings: dict[str, Any]) -> bistatic_receiver:
    """The block that suits a radar with these keywords."""
    shared = settings.keys() & {"samp_rate", "center_freq", "pri", "channels", "delay_offset"}
    return bistatic_receiver(waveform, quiet=True, **{name: settings[name] for name in shared})


def connect_through(
    flowgraph: gr.top_block, source: Any, listener: bistatic_receiver, sensor: radar
) -> None:
    """Leads each of the source's channels through the listener to the radar."""
    flowgraph.connect((listener, 0), (sensor, 0))
    for channel in range(sensor.geometry.channels):
        flowgraph.connect((source, channel), (listener, channel))
        flowgraph.connect((listener, 1 + channel), (sensor, 1 + channel))


def listening_report(
    listener: bistatic_receiver, settings: Mapping[str, Any], sensed: Mapping[str, Any]
) -> dict[str, Any]:
    """The listener's counts and status, and `advice` on what kept it from sensing well.

    `settings` are the radar's keywords, and `sensed` is its report.
    """
    report: dict[str, Any] = listener.counts() | listener.status()
    nearest_m = min((track["range_m"] for track in sensed["tracks"]), default=0)
    advice = []
    if not (report["headers"] or report["trains"]):
        advice.append(_NO_TRANSMITTER)
    elif not sensed["intervals"]:
        advice.append(_NO_TRAIN)
    elif nearest_m < -sensed["range_resolution_m"] / 2:
        report["direct_path"] = False
        advice.append(_NOT_DIRECT.format(cause="a mover's path is shorter"))
    elif report["direct_path"] is False:
        cause = f"a later one is {-report['first_path_db']:.1f} dB stronger"
        advice.append(_NOT_DIRECT.format(cause=cause))
    baseline = settings.get("baseline", 0.0)
    if settings["channels"] > 1 and sensed["intervals"] and not baseline:
        advice.append(_NO_BASELINE)
    return report | {"baseline_m": baseline, "advice": advice}


class Listening(NamedTuple):
    """What `sense_bistatic` gives."""

    intervals: list[tuple[Map, Table, Table]]
    packets: list[bytes]
    report: dict[str, Any]


class _rows(Anchored, gr.sync_block):
    """Plays each row of an array on an output."""

    def __init__(self, rows: NDArray[Any]) -> None:
        gr.sync_block.__init__(self, "rows", None, [np.complex64] * len(rows))
        for port in range(len(rows)):
            self.set_min_output_buffer(port, 1 << 18)
        self._left = rows

    @guarded
    def work(self, inputs: Any, outputs: Any) -> int:
        count = min(len(outputs[0]), self._left.shape[1])
        for output, row in zip(outputs, self._left, strict=True):
            output[:count] = row[:count]
        self._left = self._left[:, count:]
        return count or -1


@with_keywords(RADAR_DEFAULTS.keys() - {"delay_offset"})
def sense_bistatic(waveform: Waveform, received: ArrayLike, **settings: Any) -> Listening:
    """Senses with another radio's pulses in these samples, and decodes its packets.

    Returns `intervals` as `sense` does, the payloads of the `packets`, and a `report` with the
    counts and status of `bistatic_receiver` and `advice` on what went wrong.

    Args:
        waveform: the transmitter's waveform.
        received: a stream of samples, or a row of them for each channel.
        settings: any of the keywords below.
    """
    rows = np.atleast_2d(received)
    if rows.dtype.kind not in "iufc" or rows.ndim > 2 or not 0 < len(rows) <= RANGES["channels"][1]:
        raise ValueError("received must be a stream of numbers, or a row for each channel")
    if settings.setdefault("channels", len(rows)) != len(rows):
        raise ValueError(f"received must have a row for each of {settings['channels']} channels")
    settings = listening_settings(waveform, len(rows), settings)
    settings["pulses"] = pulses_to_listen(waveform, rows.shape[1], settings)
    flowgraph = gr.top_block("bistatic")
    listener, sensor = listener_for(waveform, settings), radar(waveform, **settings)
    connect_through(flowgraph, _rows(rows), listener, sensor)

    def collect(block: Any, port: str, read: Any) -> list[Any]:
        items: list[Any] = []
        sink = message_sink(lambda message: items.append(read(message)))
        flowgraph.msg_connect(block, port, sink, "in")
        return items

    maps = collect(sensor, "maps", Map.from_pdu)
    detections = collect(sensor, "detections", table_from_pdu)
    tracks = collect(sensor, "tracks", table_from_pdu)
    packets = collect(listener, "pdus", lambda pdu: bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
    if not run(flowgraph):
        raise KeyboardInterrupt
    seen = {"intervals": len(maps), "tracks": [row for table in tracks for row in table]}
    report = listening_report(listener, settings, vars(sensor.geometry) | seen)
    return Listening(list(zip(maps, detections, tracks, strict=True)), packets, report)


def pulses_to_listen(waveform: Waveform, samples: int, settings: dict[str, Any]) -> int:
    """As fitting_pulses, but a train begins only at a frame, so a short input is halved."""
    geometry = radar_geometry(waveform, **settings)
    held = samples // geometry.period
    if settings.get("pulses") or held > geometry.pulses or held < _FEWEST_HALVED_PULSES:
        return fitting_pulses(waveform, samples, **settings)
    warnings.warn(
        f"the input holds only {held} pulses, so a map takes {held // 2}; {geometry.pulses} would "
        "resolve slower targets, such as a walker",
        stacklevel=3,
    )
    return held // 2


def first_train(
    waveform: Waveform, rows: NDArray[np.complex64], settings: dict[str, Any]
) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    """`sent` and the echoes of the first unbroken train in these few intervals of samples."""
    flowgraph, source = gr.top_block("bistatic"), _rows(rows)
    listener = listener_for(waveform, settings)
    sinks = [blocks.vector_sink_c() for _ in range(1 + len(rows))]
    for channel in range(len(rows)):
        flowgraph.connect((source, channel), (listener, channel))
    for port, sink in enumerate(sinks):
        flowgraph.connect((listener, port), sink)
    if not run(flowgraph):
        raise KeyboardInterrupt
    starts = sorted(tag.offset for tag in sinks[0].tags())
    if not starts:
        raise ValueError("no transmitter was heard at the start of the recording, to calibrate on")
    end = starts[1] if len(starts) > 1 else None
    streams = np.array([np.array(sink.data()[:end], np.complex64) for sink in sinks])
    return streams[0], streams[1:]
