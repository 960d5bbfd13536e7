"""What the subcommands that send or receive a file have in common."""

from typing import Any

from gnuradio import radcom
from gnuradio.radcom import recordings
from gnuradio.radcom.limits import CHOICES, DEFAULTS

from . import shared_options, values
from .options import Option
from .settings import Settings

_LISTED = 20

PACKET_SIZE = shared_options.whole("packet_size", "bytes per packet")
FEC: Option[str] = Option(
    "fec",
    values.choice(*CHOICES["fec"]),
    "error correction: rs is Reed-Solomon, and ldpc reaches furthest",
    str(DEFAULTS["fec"]),
)
SENDING: list[Option[Any]] = [PACKET_SIZE, FEC]
MAX_MISSING = shared_options.whole(
    "max_missing", "bytes that may be zero-filled, beyond 15 for each byte received"
)


def make_transmitter(settings: Settings, **options: Any) -> radcom.transmitter:
    """A transmitter with the shared and the sending options."""
    seed = settings[shared_options.SEED]
    return radcom.transmitter(settings.waveform(), fec=settings[FEC], seed=seed, **options)


def _arrival(report: dict[str, Any]) -> list[str]:
    size = report["bytes_received"] + report["bytes_lost"]
    loss = f"{report['bytes_lost']:,} bytes lost" if report["bytes_lost"] else "none lost"
    lines = [
        f"Received {report['bytes_received']:,} of {size:,} bytes in {report['packets']:,} "
        f"packet(s), {loss}",
        f"E/N0 {report['snr_db']:.1f} dB, carrier offset {report['carrier_offset_hz']:+,.0f} Hz, "
        f"clock offset {report['clock_offset_ppm']:+.1f} ppm",
    ]
    if lost := report["lost"]:
        listed = ", ".join(f"{start}-{stop - 1}" for start, stop in lost[:_LISTED])
        more = len(lost) - _LISTED
        rest = f" and {more:,} more ranges (--json lists all)" if more > 0 else ""
        lines.append(f"Lost and zero-filled: bytes {listed}{rest}")
    start, stop = report["file_offset"], report["file_offset"] + report["file_size"]
    if start or stop < size:
        lines.append(
            f"The file holds only bytes {start:,} to {stop - 1:,}; the rest was not heard."
        )
    if report["verified"] is False:
        lines.append("The check of the whole file FAILS: these are not the bytes that were sent.")
    return lines


def describe(report: dict[str, Any], counts: dict[str, int], options: bool = False) -> str:
    """A file_assembler's report and the receiver's counts, for a person.

    With `options` it names --max-missing and --transfer, for a command that has them.
    """
    if report["packets"]:
        lines = _arrival(report)
    elif report["other_transfers"]:
        lines = ["No packet of that transfer was found."]
    else:
        lines = ["No packet arrived intact." if counts["headers"] else "No packet was found."]
    notes = {
        "frame(s) failed the CRC": counts["crc_failures"],
        "frame(s) were cut short": counts["cut_frames"],
        "frame(s) are of a later format or contradict themselves": counts["unusable_headers"],
        "frame(s) are between two stations, and hold no file to take": counts["station_frames"],
        "packet(s) could not be written in time": counts["undelivered"],
        "packet(s) lie too far from the rest" + options * "; see --max-missing": report[
            "beyond_limit"
        ],
        "packet(s) of another file with the same id and size were skipped": report["conflicts"],
        "byte(s) were corrected": counts["corrected_bytes"],
        "sample value(s) were NaN, infinite or huge, and taken as zero": counts["bad_values"],
    }
    for transfer, packets in list(report["other_transfers"].items())[:_LISTED]:
        advice = options * f"; see --transfer {transfer}"
        notes[f"packet(s) of another transfer ({transfer}) were skipped{advice}"] = packets
    return "\n".join(lines + [f"{count:,} {note}" for note, count in notes.items() if count])


def describe_diagnosis(diagnosis: recordings.Diagnosis) -> str:
    """Why a recording gave no frame, and the flags with which it does."""
    flags = []
    for name, value in diagnosis.changes.items():
        flag = name.replace("_", "-")
        switch = f"--{flag}" if value else f"--no-{flag}"
        flags.append(switch if isinstance(value, bool) else f"--{flag} {values.show(value)}")
    return diagnosis.cause + (f" Frames decode with: {' '.join(flags)}" if flags else "")
