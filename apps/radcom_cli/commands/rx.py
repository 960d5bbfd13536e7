"""Decode the file in a recording.

REC is SigMF, WAV, a File Meta Sink's file or raw samples. REC and FILE can be `-`, for standard
input and output. Each good packet is written at its own offset; lost ones are zero-filled and
listed, and the exit status is then 1. The channels of a recording are combined as antennas.
"""

import dataclasses

from gnuradio import gr, radcom
from gnuradio.radcom import recordings
from gnuradio.radcom.limits import RANGES

from radcom_cli import link_options, pipes, recording_input, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result, reserve_stdout
from radcom_cli.settings import Settings

RECORDING = Option(
    "recording", pipes.source, "recording to read", positional=True, required=True, metavar="REC"
)
OUT = Option("out", pipes.target, "file to write", required=True, metavar="FILE")
CHANNELS = Option(
    "channels", values.many(values.integer(0, 1023)), "channels to use; by default all"
)
TRANSFER = Option(
    "transfer",
    values.integer(*RANGES["transfer_id"]),
    "id of the transfer; by default the first heard",
)
OPTIONS = [RECORDING, OUT, *recording_input.OPTIONS, CHANNELS, TRANSFER, link_options.MAX_MISSING]


def run(settings: Settings) -> Result:
    recording = recording_input.open_recording(settings, settings[RECORDING], alone=True)
    channels, out = settings[CHANNELS] or list(range(recording.channels)), settings[OUT]
    if len(channels) > (most := RANGES["antennas"][1]):
        raise ValueError(
            f"at most {most} channels can be combined, not {len(channels)}; see --channels"
        )
    receiver = radcom.receiver(settings.waveform(), antennas=len(channels), quiet=True)
    source = recording_input.source(settings, recording, channels)
    assembler = radcom.file_assembler(
        out if out == pipes.STANDARD else settings.output_file(out),
        settings[TRANSFER],
        settings[link_options.MAX_MISSING],
        close_on_stop=False,
    )
    if out == pipes.STANDARD:
        reserve_stdout().close()
    flowgraph = gr.top_block("radcom rx")
    for antenna in range(len(channels)):
        flowgraph.connect((source, antenna), (receiver, antenna))
    flowgraph.msg_connect(receiver, "pdus", assembler, "pdus")
    with progress(source.samples or None, "samples") as bar:
        finished = radcom.run(flowgraph, lambda: bar.update_to(source.position))
    # A radio's pipe has no end but Ctrl-C, and what it brought cannot be read again.
    if not (finished or recording.is_pipe):
        raise KeyboardInterrupt

    report, counts = assembler.close(), receiver.counts()
    lines = [link_options.describe(report, counts, options=True)]
    if report["packets"]:
        lines.append(f"Wrote {report['file_size']:,} bytes to {pipes.show(out)}")
    elif not counts["headers"]:
        waveform = recording_input.waveform_in(settings, recording)
        diagnosis = recordings.diagnose(recording, waveform, settings[recording_input.SWAP_IQ])
        report["diagnosis"] = dataclasses.asdict(diagnosis)
        lines.append(link_options.describe_diagnosis(diagnosis))
    elif counts["crc_failures"] and not report["other_transfers"]:
        lines.append("The settings are right, but the signal is too weak or too distorted.")
    return Result(
        report | {"receiver": counts, "out": out if report["packets"] else None},
        "\n".join(lines),
        status=0 if report["whole"] else 1,
    )
