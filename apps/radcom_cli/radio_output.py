"""What the commands that open a radio print: reports, the status line and tracks as JSON lines."""

import contextlib
import json
import os
import queue
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, TextIO

from gnuradio.radcom import files

_FAULTS = ("overflows", "underflows", "late_starts", "realignments")
_STATUS_PERIOD_S = 1.0
# Intervals that may wait for a slow reader, and the seconds that it gets for them at the end.
_WAITING_INTERVALS, _READER_PATIENCE_S = 1000, 2.0


def _round_trip(station: dict[str, Any]) -> str:
    return f"{1e3 * station['round_trip_s']:.1f} ms" if station["round_trip_s"] else "not measured"


def _station(report: dict[str, Any]) -> list[str]:
    station = report["station"]
    snr = "" if station["snr_db"] is None else f", last heard at E/N0 {station['snr_db']:.1f} dB"
    rates = [
        f"{8e-3 * station[key] / max(report['duration_s'], 1e-9):.1f} kbit/s over the run"
        for key in ("bytes_acknowledged", "bytes_received")
    ]
    lines = [
        "Station:   {role} {station_id}, paired {pairings} time(s) with {peer_id}{}".format(
            snr, **station
        ),
        "Sent:      {bytes_acknowledged:,} bytes acknowledged, {}; {retransmissions:,} "
        "retransmission(s), round trip {}".format(rates[0], _round_trip(station), **station),
        "Received:  {bytes_received:,} bytes, {}".format(rates[1], **station),
    ]
    unsettled = station["packets_queued"] - station["packets_acknowledged"] - station["given_up"]
    notes = {
        "packet(s) were given up": station["given_up"],
        "packet(s) were not yet acknowledged at the end": unsettled,
        "packet(s) were of a kind that this station does not carry": station["unwanted"],
        "frame(s) came from another leader": station["other_leader_frames"],
        "frame(s) were not from this station's peer": station["foreign_frames"],
        "frame(s) broke the format's rules": station["bad_frames"],
    }
    lines += [f"           {count:,} {note}" for note, count in notes.items() if count]
    if exchanged := report.get("files"):
        lines.append(f"Files:     {_files(exchanged)}")
    if "tun" in report:
        lines.append(
            "IP:        {packets_in:,} packet(s) from the interface, {packets_out:,} to it, "
            "{refused:,} refused by it".format(**report["tun"])
        )
    return lines


def _files(exchanged: dict[str, Any]) -> str:
    sent = "sent {sent_size:,} bytes, " + (
        "confirmed" if exchanged["confirmed"] else "NOT confirmed"
    )
    if exchanged["received_whole"]:
        received = "received.bin is whole, {received_size:,} bytes"
    elif exchanged["received_size"] is None:
        received = "none was offered"
    else:
        received = "received.bin.incomplete has {received_bytes:,} of {received_size:,} bytes"
    return f"{sent}; {received}".format(**exchanged)


def _udp_in(taken: dict[str, int]) -> str:
    if "waiting" not in taken:  # a station pushes back, so only the socket drops
        return "dropped {socket_drops:,} in the socket, {empty:,} empty".format(**taken)
    return (
        "dropped {full_queue:,} for a full queue, {socket_drops:,} in the socket, {empty:,} empty; "
        "{waiting:,} still waiting".format(**taken)
    )


def describe(report: dict[str, Any]) -> str:
    """The radio's part of a report, for a person."""
    lines = [
        f"Radio:     {report['device']}, {report['samp_rate'] / 1e6:.8g} MS/s at "
        f"{report['center_freq'] / 1e6:.8g} MHz for {report['duration_s']:.2f} s"
    ]
    if "peak" in report:
        lines.append(f"Level:     peak {report['peak']:.2g} of full scale")
    if report.get("delay_source") == "direct_path":
        lines.append(
            f"Delay:     {report['delay_samples']:.2f} samples, on a direct path "
            f"{report['direct_path_snr_db']:+.0f} dB over all else received"
        )
    elif report.get("delay_source") == "calibration":
        lines.append(f"Delay:     {report['delay_samples']:.2f} samples, from the calibration")
    elif "delay_source" in report:
        lines.append("Delay:     not known")
    known = [
        f"{key.replace('_', ' ')} {report[key]}" for key in _FAULTS if report.get(key) is not None
    ]
    if known:
        lines.append("Faults:    " + ", ".join(known))
    if "station" in report:
        lines += _station(report)
    if taken := report.get("udp_in"):
        lines.append(f"UDP in:    {taken['datagrams']:,} datagram(s); {_udp_in(taken)}")
    if "udp_out" in report:
        lines.append(
            "UDP out:   {datagrams:,} datagram(s); {lost_bytes:,} byte(s) lost on the air, "
            "{unsent:,} datagram(s) not sent".format(**report["udp_out"])
        )
    return "\n".join(lines)


def _link_state(station: dict[str, Any]) -> list[str]:
    if station["other_leader_frames"] and not station["up"]:
        return ["ANOTHER LEADER"]
    if not station["up"]:
        return ["calling" if station["sending"] else "listening"]
    rates = (station[f"{way}_bits_per_s"] / 1e3 for way in ("sent", "received"))
    parts = ["out/in {:.0f}/{:.0f} kbit/s".format(*rates)]
    if station["round_trip_s"]:
        parts.append(f"rtt {1e3 * station['round_trip_s']:.0f} ms")
    return [*parts, f"resent {station['retransmissions']:,}"]


def status_line(status: dict[str, Any]) -> str:
    """Transceiver.status() in one line."""
    parts = [f"{status['seconds']:.0f} s"]
    if "recent_peak" in status:
        clipped = f" ({status['clipped_samples']:,} clipped)" if status["clipped_samples"] else ""
        parts.append(f"level {status['recent_peak']:.2f}{clipped}")
    parts.append(f"faults {sum(status.get(key) or 0 for key in _FAULTS[:3])}")
    if "station" in status:
        parts += _link_state(status["station"])
    names = {"packets_sent": "sent", "packets_received": "received", "tracks": "tracks"}
    parts += [f"{name} {status[key]:,}" for key, name in names.items() if key in status]
    losses = {
        "dropped {:,}": status.get("udp_in", {}).get("dropped"),
        "lost {:,} B": status.get("udp_out", {}).get("lost_bytes"),
        "given up {:,}": status.get("station", {}).get("given_up"),
        "maps skipped {:,}": status.get("skipped_intervals"),
    }
    return "  ".join(parts + [text.format(count) for text, count in losses.items() if count])


class StatusLine(contextlib.AbstractContextManager["StatusLine"]):
    """Rewrites one line of a terminal each second, and clears it at the end."""

    def __init__(self, status: Callable[[], dict[str, Any]]) -> None:
        self._status = status
        self._due = time.monotonic() + _STATUS_PERIOD_S if sys.stderr.isatty() else None

    def _show(self, text: str) -> None:
        if self._due is not None:
            width = shutil.get_terminal_size().columns - 1
            print(f"\x1b[K{text[:width]}", end="\r", file=sys.stderr, flush=True)

    def update(self) -> None:
        if self._due is not None and time.monotonic() >= self._due:
            self._due = time.monotonic() + _STATUS_PERIOD_S
            self._show(status_line(self._status()))

    def __exit__(self, *_: object) -> None:
        self._show("")


class TrackLines(contextlib.AbstractContextManager["TrackLines"]):
    """Writes a line of JSON for each track, from a thread, so that no reader holds the radio up."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._waiting: queue.Queue[Any] = queue.Queue(_WAITING_INTERVALS)
        self._dropped = 0
        self.error: OSError | None = None
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def add(self, tracks: Any) -> None:
        try:
            self._waiting.put_nowait(tracks)
        except queue.Full:
            self._dropped += len(tracks)

    def _write(self) -> None:
        while (tracks := self._waiting.get()) is not None:
            rows = (dict(zip(tracks.dtype.names, row, strict=True)) for row in tracks.tolist())
            lines = "".join(json.dumps(files.plain(row)) + "\n" for row in rows).encode()
            try:
                # Unbuffered: Python could not exit while this thread held a buffer's lock.
                while lines:
                    lines = lines[os.write(self._file.fileno(), lines) :]
            except OSError as error:
                self.error = error
                return

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put(None, timeout=_READER_PATIENCE_S)
        self._writer.join(_READER_PATIENCE_S)
        if self.error and not isinstance(self.error, BrokenPipeError):
            raise OSError(self.error.errno, f"Cannot write the tracks: {self.error.strerror}")
        if self._writer.is_alive():
            self._dropped += sum(
                len(rows) for rows in list(self._waiting.queue) if rows is not None
            )
        if self._dropped:
            warnings.warn(
                f"{self._dropped:,} line(s) of tracks were not read in time; tracks.csv has all",
                stacklevel=2,
            )
