"""Turn a file into a recording of pulses.

The recording is SigMF with the settings in its metadata, or raw samples with --format. Frames
follow each other with no pause, and the first pulse is at sample 0. FILE and REC can be `-`, for
standard input and output.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from gnuradio import gr, radcom
from gnuradio.radcom import recordings

from radcom_cli import link_options, pipes, recording_input, values
from radcom_cli.options import Option, UsageError
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result, reserve_stdout
from radcom_cli.settings import Settings, claim_input

FILE = Option("file", pipes.source, "file to send", positional=True, required=True)
OUT = Option("out", pipes.target, "recording to write", required=True, metavar="REC")
# A config's `format` is about what is read.
FORMAT = Option(
    "format",
    values.text,
    "write raw samples of this type, such as ci8 for hackrf_transfer; SigMF if REC is named so",
    metavar="TYPE",
    in_config=False,
)
AMPLITUDE = Option("amplitude", values.number(1e-6, 1), "of the pulses; 1 is full scale", 1.0)
OPTIONS = [FILE, OUT, FORMAT, *link_options.SENDING, AMPLITUDE]


def run(settings: Settings) -> Result:
    if settings[OUT] == pipes.STANDARD and os.isatty(1):
        raise UsageError("--out: standard output is a terminal; pipe the samples, or name a file")
    path = Path(settings[FILE])
    if settings[FILE] != pipes.STANDARD:
        claim_input(path, FILE.flag)
        if not path.is_fifo():
            return _send(settings, path)
    # Every header states the file's size and id, so all of a pipe has to be there first.
    with (
        sys.stdin.buffer if settings[FILE] == pipes.STANDARD else path.open("rb") as pipe,
        tempfile.NamedTemporaryFile() as copy,
    ):
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        return _send(settings, Path(copy.name))


def _send(settings: Settings, path: Path) -> Result:
    out, packet_size = settings[OUT], settings[link_options.PACKET_SIZE]
    transmitter = link_options.make_transmitter(settings, idle=False, amplitude=settings[AMPLITUDE])
    transmitter.send_file(path, packet_size, finish=True)
    size, waveform = path.stat().st_size, settings.waveform()
    samples = transmitter.samples_for(size, packet_size)
    recordings.announce(out, samples, format=settings[FORMAT])
    sink = recording_input.sink(settings, out, format=settings[FORMAT])
    if out == pipes.STANDARD:
        reserve_stdout().close()
    flowgraph = gr.top_block("radcom tx")
    flowgraph.connect(transmitter, sink)
    with progress(samples, "samples") as bar:
        if not radcom.run(flowgraph, lambda: bar.update_to(sink.samples)):
            raise KeyboardInterrupt
    sink.close()

    counts, duration_s = transmitter.counts(), samples / waveform.rate()
    rate = 8 * size / duration_s
    report = {key: counts[key] for key in ("bytes", "packets", "pulses")}
    timing = {"samples": samples, "duration_s": duration_s, "data_rate_bps": rate}
    return Result(
        report | timing | {"out": out, "files": sink.files},
        f"Wrote {size:,} bytes as {counts['packets']:,} packet(s) in {samples:,} samples "
        f"({duration_s:.4g} s, {rate / 1e6:.4g} Mbit/s) to "
        + (" and ".join(map(str, sink.files)) or pipes.show(out)),
    )
