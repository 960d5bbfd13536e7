"""The live status of a link, a radar and a radio, in words and numbers."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from PyQt5 import QtCore, QtWidgets

from .. import bistatic_receiver, radar, receiver
from .._limits import real
from ..radios import radio_aligner, receive_monitor, station
from ._views import need_application

_WINDOW_S = 2.0  # of rates and of "recently": long enough for a few packets at a low sample rate
_PER_ROW = 4
_WARNING_STYLE = "color: #d03020;"

# A name, its text, and whether it calls for attention.
_Reading = tuple[str, str, bool]


def _bit_rate(rate: float) -> str:
    return f"{rate / 1e6:.2f} Mbit/s" if rate >= 1e6 else f"{rate / 1e3:.0f} kbit/s"


def _link(now: dict[str, Any], before: dict[str, Any], seconds: float) -> Iterator[_Reading]:
    locked = now["hearing"] or now["headers"] > before["headers"]
    yield "Link", "locked" if locked else "searching", not locked
    heard = locked and now["snr_db"] is not None
    yield "E/N0", f"{now['snr_db']:.1f} dB" if heard else "\N{EN DASH}", False
    yield "Packets", f"{now['packets']:,}", False
    lost, lost_before = (each["crc_failures"] + each["cut_frames"] for each in (now, before))
    share = lost / max(lost + now["packets"], 1)
    yield "Heard but lost", f"{lost:,} ({share:.1%})", lost > lost_before
    rate = 8 * (now["bytes"] - before["bytes"]) / seconds if seconds else 0.0
    yield "Throughput", _bit_rate(rate), False


def _station(now: dict[str, Any], before: dict[str, Any], seconds: float) -> Iterator[_Reading]:
    state = "up" if now["up"] else "calling" if now["sending"] else "listening"
    rival = now["other_leader_frames"] > before["other_leader_frames"]
    yield now["role"].capitalize(), "another leader" if rival else state, rival or not now["up"]
    yield "E/N0", f"{now['snr_db']:.1f} dB" if now["up"] else "\N{EN DASH}", False
    yield "Sending", _bit_rate(now["sent_bits_per_s"]), False
    yield "Receiving", _bit_rate(now["received_bits_per_s"]), False
    trip = now["round_trip_s"]
    yield "Round trip", f"{1e3 * trip:.1f} ms" if trip else "\N{EN DASH}", False
    yield "Retransmissions", f"{now['retransmissions']:,}", False
    lost, lost_before = (each["given_up"] + each["full_queue"] for each in (now, before))
    yield "Given up or dropped", f"{lost:,}", lost > lost_before
    yield from _aligner(now, before, seconds)


def _listener(now: dict[str, Any], before: dict[str, Any], seconds: float) -> Iterator[_Reading]:
    yield from _link(now, before, seconds)
    ppm, direct = now["clock_offset_ppm"], now["direct_path"]
    yield "Its clock", f"{ppm:+.2f} ppm" if now["locked"] else "not followed", not now["locked"]
    words = {None: "\N{EN DASH}", True: "direct", False: "probably an echo"}
    yield "Earliest path", words[direct], direct is False


def _monitor(now: dict[str, Any], before: dict[str, Any], seconds: float) -> Iterator[_Reading]:
    peak = now["recent_peak"]
    yield "Peak level", f"{round(20 * math.log10(peak))} dBFS" if peak else "\N{EN DASH}", False
    for name, key in (("Clipped samples", "clipped_samples"), ("Overflows", "overflows")):
        yield name, f"{now[key]:,}", now[key] > before[key]


def _aligner(now: dict[str, Any], before: dict[str, Any], seconds: float) -> Iterator[_Reading]:
    for name, key in (("Underflows", "underflows"), ("Late starts", "late_starts")):
        yield name, f"{now[key]:,}", now[key] > before[key]
    delay = now["delay_samples"]
    yield "Direct path", "not found" if delay is None else f"{delay:.2f} samples", delay is None


def _radar(now: dict[str, Any], before: dict[str, Any], seconds: float) -> Iterator[_Reading]:
    yield "Radar intervals", f"{now['intervals']:,}", False
    missed, missed_before = (
        each["skipped_intervals"] + each["discarded_intervals"] for each in (now, before)
    )
    yield "Intervals missed", f"{missed:,}", missed > missed_before


# For each kind of block: how to read it, and how to put that.
_KINDS: list[tuple[type, Any, Any]] = [
    (receiver, lambda block: block.counts() | block.status(), _link),
    (station, lambda block: block.counts() | block.status(), _station),
    (bistatic_receiver, lambda block: block.counts() | block.status(), _listener),
    (receive_monitor, lambda block: block.status(), _monitor),
    (radio_aligner, lambda block: block.status(), _aligner),
    (radar, lambda block: block.counts(), _radar),
]


class status_display:
    """Show how a flowgraph's receivers, stations, radars, monitors and aligners are doing.

    It has no ports. `readings` has the texts last shown, by name; a red one has changed for the
    worse.

    Args:
        blocks: a list, or a flowgraph that holds them as attributes, as those from GRC do.
        title: shown above the readings.
        update_time: seconds between updates.
    """

    def __init__(self, blocks: Any, title: str = "", update_time: float = 0.5) -> None:
        need_application()
        self._blocks, self._made = blocks, time.monotonic()
        self._history: dict[int, deque[tuple[float, dict[str, Any]]]] = {}
        self._labels: dict[str, Any] = {}
        self.readings: dict[str, str] = {}
        self._widget = QtWidgets.QGroupBox(title.replace("&", "&&"))
        self._widget.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._layout = QtWidgets.QGridLayout(self._widget)
        self._layout.setHorizontalSpacing(24)
        self._timer = QtCore.QTimer(self._widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(round(1000 * real("update_time", update_time, 0.01, 3600)))

    def widget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._widget

    def _read(self) -> Iterator[_Reading]:
        listed = isinstance(self._blocks, list | tuple)
        candidates: Iterable[Any] = self._blocks if listed else list(vars(self._blocks).values())
        moment = time.monotonic()
        for kind, read, describe in _KINDS:
            blocks = [block for block in candidates if isinstance(block, kind)]
            for number, block in enumerate(blocks, 1):
                now = read(block)
                history = self._history.setdefault(
                    id(block), deque([(self._made, dict.fromkeys(now, 0))])
                )
                history.append((moment, now))
                while len(history) > 2 and history[1][0] < moment - _WINDOW_S:
                    history.popleft()
                then, before = history[0]
                for name, text, bad in describe(now, before, moment - then):
                    yield (name if len(blocks) == 1 else f"{name} {number}"), text, bad

    def _refresh(self) -> None:
        for name, text, bad in self._read():
            if name not in self._labels:
                self._labels[name] = QtWidgets.QLabel()
                self._layout.addWidget(self._labels[name], *divmod(len(self.readings), _PER_ROW))
            self.readings[name] = text
            self._labels[name].setText(f"{name}: <b>{text}</b>")
            self._labels[name].setStyleSheet(_WARNING_STYLE if bad else "")
