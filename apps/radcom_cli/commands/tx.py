"""Turn a file into a recording of pulses.

The recording is SigMF (cf32_le) with the settings in its metadata. Frames follow each other with
no pause, and the first pulse is at sample 0.
"""

from radcom_cli import link_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OPTIONS = [
    Option("file", values.input_file, "file to send", positional=True, required=True),
    Option("out", values.path, "recording to write", required=True, metavar="REC"),
    *link_options.SENDING,
    Option("amplitude", values.number(1e-6, 1), "of the pulses; 1 is full scale", default=1.0),
]


def run(settings: Settings) -> Result:
    from gnuradio import gr, radcom

    transmitter = link_options.make_transmitter(settings, idle=False, amplitude=settings.amplitude)
    transmitter.send_file(settings.file, settings.packet_size, finish=True)
    size = settings.file.stat().st_size
    samples, period = transmitter.samples_for(size, settings.packet_size), settings.period()
    sink = settings.sink(settings.out)
    flowgraph = gr.top_block("radcom tx")
    flowgraph.connect(transmitter, sink)
    with progress(samples, "samples") as bar:
        if not radcom.run(
            flowgraph, lambda: bar.update_to(transmitter.counts()["pulses"] * period)
        ):
            raise KeyboardInterrupt
    sink.close()

    counts, duration_s = transmitter.counts(), samples / settings.samp_rate
    rate = 8 * size / duration_s
    report = {key: counts[key] for key in ("bytes", "packets", "pulses")}
    return Result(
        report
        | {
            "samples": samples,
            "duration_s": duration_s,
            "data_rate_bps": rate,
            "out": settings.out,
        },
        f"Wrote {size:,} bytes as {counts['packets']:,} packet(s) in {samples:,} samples "
        f"({duration_s:.4g} s, {rate / 1e6:.4g} Mbit/s) to {settings.out}",
    )
