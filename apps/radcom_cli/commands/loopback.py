"""Send a file and sense a scene with the same pulses, without a radio.

One flowgraph takes the transmitter's pulses through a channel with noise, carrier offset and clock
offset to the receiver, and off a scene with leakage and clutter to the radar. The scene is a walker
and a car unless the config file has a [scene] table.
"""

import math
import tempfile
from pathlib import Path
from typing import Any

from radcom_cli import link_options, radar_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OPTIONS = [
    Option("input", values.input_file, "file to send; by default a built-in message"),
    Option("out", values.path, "folder for the results", default=Path("radcom-out"), metavar="DIR"),
    Option(
        "snr",
        values.number(-50, 200),
        "E/N0 of the link; by default ample: 30 dB for the default waveform",
        metavar="DB",
    ),
    Option(
        "carrier_offset", values.number(-2, 2), "of the link, in cycles per subpulse", default=0.1
    ),
    Option("clock_offset", values.number(-1000, 1000), "of the link", default=20.0, metavar="PPM"),
    *link_options.SENDING,
    *radar_options.OPTIONS,
]
TABLES = ["scene"]

_MESSAGE = "".join(
    f"{line:3}: These bytes rode on the tone order and the phases of radar pulses.\n"
    for line in range(1, 15)
).encode()
_AMPLE_SUBPULSE_SNR = 125
_INTERVALS = 3  # enough to confirm a track
_MOST_PADDING = 1 << 24


def run(settings: Settings) -> Result:
    if settings.input is not None:
        return _loop(settings, settings.input)
    with tempfile.NamedTemporaryFile() as message:
        message.write(_MESSAGE)
        message.flush()
        return _loop(settings, Path(message.name))


def _loop(settings: Settings, sent_file: Path) -> Result:
    from gnuradio import blocks, gr, radcom
    from gnuradio.radcom import files, simulation
    from gnuradio.radcom._link.channel import impaired_channel

    waveform, period, rate = settings.waveform(), settings.period(), settings.samp_rate
    scene = simulation.Scene.from_table(settings.table("scene"))
    transmitter = link_options.make_transmitter(settings)
    transmitter.send_file(sent_file, settings.packet_size)
    size = sent_file.stat().st_size
    file_samples = transmitter.samples_for(size, settings.packet_size)
    interval = radar_options.interval_samples(settings)
    # Idle pulses follow the file, to flush the channel and to give the radar whole intervals.
    flush = period * (1 + 64 // period)
    samples = (
        max(file_samples, interval * max(1, min(_INTERVALS, _MOST_PADDING // interval))) + flush
    )

    snr_db = _ample_snr_db(settings) if settings.snr is None else settings.snr
    channel = impaired_channel(
        waveform, snr_db, settings.carrier_offset, settings.clock_offset, settings.seed
    )
    receiver = radcom.receiver(waveform, period, samp_rate=rate)
    echo = simulation.scene_simulator(scene, rate, settings.center_freq, settings.seed)
    radar = radar_options.make_radar(settings)
    out = settings.output_dir(settings.out, "received.bin", "report.json")
    assembler = radcom.file_assembler(out / "received.bin", max_missing=size, close_on_stop=False)
    recorders = settings.sink(out / "tx"), settings.sink(out / "echo")

    flowgraph = gr.top_block("radcom loopback")
    pulses = blocks.head(gr.sizeof_gr_complex, samples)
    flowgraph.connect(transmitter, pulses, channel, receiver)
    flowgraph.msg_connect(receiver, "pdus", assembler, "pdus")
    flowgraph.connect(pulses, (radar, 0))
    flowgraph.connect(pulses, echo, (radar, 1))
    flowgraph.connect(pulses, recorders[0])
    flowgraph.connect(echo, recorders[1])
    with radar_options.RadarOutput(settings, out, radar, maps=False) as output:
        output.connect(flowgraph)
        with progress(samples, "samples") as bar:
            if not radcom.run(flowgraph, lambda: bar.update_to(receiver.counts()["samples"])):
                raise KeyboardInterrupt
        # From here on files are replaced, and the last run's report would not describe them.
        (out / "report.json").unlink(missing_ok=True)
    for recorder in recorders:
        recorder.close()
    link = assembler.close()
    if not link["packets"]:
        with files.AtomicFile(out / "received.bin") as nothing:
            nothing.truncate(size)

    strongest = output.report()["strongest"]
    bit_errors = _bit_errors(sent_file, out / "received.bin")
    report = {
        "version": 1,
        "snr_db": snr_db,
        "bytes_sent": size,
        "identical": link["complete"] and bit_errors == 0,
        "bit_errors": bit_errors,
        "packets_sent": transmitter.counts()["packets"],
        "packets_lost": transmitter.counts()["packets"] - link["packets"],
        "data_rate_bps": 8 * size * rate / file_samples,
        "pulse_bit_rate_bps": waveform.bits_per_pulse * rate / period,
        "samples": samples,
        "target": strongest and scene.compare(strongest, rate, settings.center_freq),
        "link": link | {"receiver": receiver.counts()},
        "radar": output.report(),
    }
    files.write_json(out / "report.json", report)
    lines = [link_options.describe(link, receiver.counts()), _describe_link(report), ""]
    lines += [output.text(), _describe_target(report["target"]), "", f"The files are in {out}"]
    return Result(report, "\n".join(lines), status=0 if report["identical"] else 1)


def _ample_snr_db(settings: Settings) -> float:
    """The same distance between the nearest pulses, over the noise, for every waveform."""
    distance = 1 - math.cos(2 * math.pi / max(settings.psk_order, 4))
    return round(10 * math.log10(_AMPLE_SUBPULSE_SNR * settings.tones / distance), 1)


def _bit_errors(sent: Path, received: Path) -> int:
    errors = 0
    with sent.open("rb") as first, received.open("rb") as second:
        while block := first.read(1 << 16):
            other = second.read(len(block))
            errors += (
                int.from_bytes(block, "little") ^ int.from_bytes(other, "little")
            ).bit_count()
    return errors


def _describe_link(report: dict[str, Any]) -> str:
    return (
        f"The file is {'identical' if report['identical'] else 'DAMAGED'}: "
        f"{report['bit_errors']:,} bit errors, {report['packets_lost']:,} of "
        f"{report['packets_sent']:,} packet(s) lost\n"
        f"Data rate {report['data_rate_bps'] / 1e6:.4g} Mbit/s of payload; the pulses carry "
        f"{report['pulse_bit_rate_bps'] / 1e6:.4g} Mbit/s"
    )


def _describe_target(target: dict[str, Any] | None) -> str:
    if target is None:
        return "Strongest: no target was detected"
    found, truth = (
        "no target"
        if state is None
        else "{range_m:.2f} m, {range_rate_mps:+.2f} m/s".format(**state)
        for state in (target["detected"], target["truth"])
    )
    return f"Strongest: {found} at {target['time_s']:.3f} s (truth: {truth})"
