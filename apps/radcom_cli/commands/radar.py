"""Turn recordings of the pulses sent and of their echo into maps, detections and tracks.

The recordings must be aligned sample by sample, with the first pulse at sample 0.
Writes maps.npy, detections.csv, tracks.csv and map.png.
"""

import warnings

from radcom_cli import radar_options, shared_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OPTIONS = [
    Option("tx", values.path, "recording of the pulses sent", required=True, metavar="REC"),
    Option("rx", values.path, "recording of the echo", required=True, metavar="REC"),
    Option("out", values.path, "folder for the results", required=True, metavar="DIR"),
    *radar_options.OPTIONS,
    Option(
        "delay_offset",
        values.number(-(1 << 14), 1 << 14),
        "the hardware's delay in samples, taken off every range",
        0.0,
    ),
    Option("rx_channel", values.integer(0, 1023), "channel of the echo's recording", 0),
    shared_options.FORMAT,
]


def run(settings: Settings) -> Result:
    from gnuradio import gr, radcom

    tx, rx = settings.open_recording(settings.tx), settings.open_recording(settings.rx)
    if settings.rx_channel >= rx.channels:
        raise ValueError(f"rx_channel must be below {rx.channels} for {rx.path!r}")
    sent, echo = settings.source(tx, [0]), settings.source(rx, [settings.rx_channel])
    samples = min(sent.samples, echo.samples)
    radar = radar_options.make_radar(settings, samples, delay_offset=settings.delay_offset)
    interval = radar.geometry.pulses * radar.geometry.period
    if abs(sent.samples - echo.samples) >= interval:
        warnings.warn(
            f"{tx.path!r} has {sent.samples} samples and {rx.path!r} has {echo.samples}; "
            "stopping at the end of the shorter",
            stacklevel=1,
        )

    flowgraph = gr.top_block("radar")
    flowgraph.connect(sent, (radar, 0))
    flowgraph.connect(echo, (radar, 1))
    with radar_options.RadarOutput(settings, settings.out, radar) as output:
        output.connect(flowgraph)
        with progress(samples, "samples") as bar:
            if not radcom.run(flowgraph, lambda: bar.update_to(min(sent.position, samples))):
                raise KeyboardInterrupt

    report = output.report()
    report["bad_samples"] += tx.invalid_samples + rx.invalid_samples
    if report["discarded_intervals"]:
        warnings.warn(
            f"gaps in the recording cut short {report['discarded_intervals']} intervals",
            stacklevel=1,
        )
    unused = max(samples - report["intervals"] * interval, 0)
    lines = [output.text()]
    if unused:
        lines.append(f"Left over: {unused} samples, less than one interval")
    lines.append(f"Wrote {', '.join(report['files'])} in {settings.out}")
    return Result(report | {"unused_samples": unused, "out": settings.out}, "\n".join(lines))
