"""What the subcommands that send or receive a file have in common."""

from typing import TYPE_CHECKING, Any

from . import values
from .options import Option
from .settings import Settings

if TYPE_CHECKING:
    from gnuradio import radcom

_LISTED_RANGES = 20

PACKET_SIZE = Option("packet_size", values.integer(1, 65535), "bytes per packet", default=256)
FEC = Option("fec", values.choice("none", "rs"), "rs adds Reed-Solomon coding", default="none")
SENDING = [PACKET_SIZE, FEC]


def make_transmitter(settings: Settings, **options: Any) -> "radcom.transmitter":
    """A transmitter with the shared and the sending options."""
    from gnuradio import radcom

    return radcom.transmitter(
        settings.waveform(), settings.period(), settings.fec, seed=settings.seed, **options
    )


def arrived_whole(report: dict[str, Any]) -> bool:
    """From a file_assembler's report. A stream has no known end, so it only must have no gap."""
    if report["transfer_size"] is not None:
        return bool(report["complete"])
    return report["packets"] > 0 and not report["lost"] and not report["beyond_limit"]


def describe(report: dict[str, Any], counts: dict[str, int]) -> str:
    """A file_assembler's report and the receiver's counts, for a person."""
    lines = []
    if report["packets"]:
        size = report["bytes_received"] + report["bytes_lost"]
        lines += [
            f"Received {report['bytes_received']:,} of {size:,} bytes in {report['packets']:,} "
            f"packet(s), {report['bytes_lost']:,} lost",
            f"E/N0 {report['snr_db']:.1f} dB, "
            f"carrier offset {report['carrier_offset_hz']:+,.0f} Hz, "
            f"clock offset {report['clock_offset_ppm']:+.1f} ppm",
        ]
    elif counts["headers"]:
        lines.append("No packet arrived intact.")
    else:
        lines.append("No packet was found. Are the waveform settings and --pri the sender's?")
    if lost := report["lost"]:
        listed = ", ".join(f"{start}-{stop - 1}" for start, stop in lost[:_LISTED_RANGES])
        more = len(lost) - _LISTED_RANGES
        rest = f" and {more:,} more ranges (--json lists all)" if more > 0 else ""
        lines.append(f"Lost and zero-filled: bytes {listed}{rest}")
    if report["file_size"] < report["bytes_received"] + report["bytes_lost"]:
        lines.append(f"The file ends at byte {report['file_size']:,}; --max-missing allows more.")
    notes = {
        "frame(s) failed the CRC": counts["crc_failures"],
        "frame(s) were cut short": counts["cut_frames"],
        "frame(s) are of a later format or contradict themselves": counts["unusable_headers"],
        "packet(s) could not be written in time": counts["undelivered"],
        "packet(s) lie too far beyond the rest; see --max-missing": report["beyond_limit"],
        "byte(s) were corrected": counts["corrected_bytes"],
        "sample value(s) were NaN, infinite or huge, and taken as zero": counts["bad_values"],
    }
    for transfer, packets in list(report["other_transfers"].items())[:_LISTED_RANGES]:
        notes[f"packet(s) of another transfer were skipped; see --transfer {transfer}"] = packets
    return "\n".join(lines + [f"{count:,} {note}" for note, count in notes.items() if count])
