"""Decode the file in a recording.

Each good packet is written at its own offset; lost ones are zero-filled and listed, and the exit
status is then 1. The channels of a recording are combined as antennas.
"""

from radcom_cli import link_options, shared_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OPTIONS = [
    Option(
        "recording", values.path, "recording to read", positional=True, required=True, metavar="REC"
    ),
    Option("out", values.path, "file to write", required=True, metavar="FILE"),
    shared_options.FORMAT,
    Option("channels", values.many(values.integer(0, 1023)), "channels to use; by default all"),
    Option("transfer", values.integer(0, 65535), "id of the transfer; by default the first heard"),
    Option(
        "max_missing",
        values.integer(0, 2**40),
        "bytes that may be zero-filled, beyond 15 for each byte received",
        default=2**24,
    ),
]


def run(settings: Settings) -> Result:
    from gnuradio import gr, radcom
    from gnuradio.radcom._limits import MAX_ANTENNAS

    recording = settings.open_recording(settings.recording)
    channels = settings.channels or list(range(recording.channels))
    if len(channels) > MAX_ANTENNAS:
        raise ValueError(
            f"at most {MAX_ANTENNAS} channels can be combined, not {len(channels)}; see --channels"
        )
    receiver = radcom.receiver(
        settings.waveform(), settings.period(), len(channels), settings.samp_rate
    )
    source = settings.source(recording, channels)
    assembler = radcom.file_assembler(
        settings.output_file(settings.out),
        settings.transfer,
        settings.max_missing,
        close_on_stop=False,
    )
    flowgraph = gr.top_block("radcom rx")
    for antenna in range(len(channels)):
        flowgraph.connect((source, antenna), (receiver, antenna))
    flowgraph.msg_connect(receiver, "pdus", assembler, "pdus")
    with progress(source.samples, "samples") as bar:
        if not radcom.run(flowgraph, lambda: bar.update_to(source.position)):
            raise KeyboardInterrupt

    report, counts = assembler.close(), receiver.counts()
    return Result(
        report | {"receiver": counts, "out": settings.out if report["packets"] else None},
        link_options.describe(report, counts),
        status=0 if link_options.arrived_whole(report) else 1,
    )
