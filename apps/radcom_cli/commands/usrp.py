"""Send a file, receive it and sense, on a USRP or a Soapy radio.

This transmits, unless --mode is rx. Begin with a cable and an attenuator of 30 dB or more between
the ports: radiating may need a licence. The gains start at the radio's lowest.

Without --duration, a run ends once the file has arrived and a few maps are made (duplex), has been
sent once (tx), or has arrived (rx). Ctrl-C ends it sooner, with every file whole.
"""

import contextlib
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radcom_cli import link_options, radar_options, radio_options, values
from radcom_cli.options import Option, UsageError
from radcom_cli.result import Result
from radcom_cli.settings import Settings

if TYPE_CHECKING:
    from gnuradio.radcom.radios._calibration import Calibration

OPTIONS = [
    Option("out", values.path, "folder for the results", required=True, metavar="DIR"),
    Option("input", values.input_file, "file to send; by default a short message"),
    Option(
        "mode",
        values.choice("duplex", "tx", "rx"),
        "duplex sends, receives and senses; tx and rx are the ends of a link between two radios",
        "duplex",
    ),
    Option(
        "duration", values.number(0.01, 1e7), "seconds to run, by the radio's clock", metavar="S"
    ),
    Option("repeat", values.switch, "send the file over and over until the run is ended", False),
    Option("record", values.switch, "keep the samples as SigMF: tx and echo, or tx, or rx", False),
    Option("maps", values.switch, "keep every map in maps.npy", False),
    *radio_options.OPTIONS,
    *link_options.SENDING,
    *radar_options.OPTIONS,
]

_RECEIVED, _REPORT = "received.bin", "report.json"
_MESSAGE = b"One pulse, two jobs: these words were carried by the pulses of a radar.\n"
# Without a duration, the radar gets at least this long.
_SENSING_S, _SENSING_INTERVALS = 2.0, 4
# The end of a run is still in the aligner when the radio stops.
_HELD_S, _HELD_SAMPLES = 0.03, 16384


def _check(settings: Settings) -> None:
    radio_options.check(settings)
    unused = {"rx": ("input", "repeat", "maps"), "tx": ("maps",)}.get(settings.mode, ())
    for name in unused:
        # A config file may serve both ends of a link.
        if getattr(settings, name) and name not in settings.origins:
            raise UsageError(f"--{name} has no use with --mode {settings.mode}")
    if settings.input and not settings.input.is_file():
        raise UsageError(f"--input: {str(settings.input)!r} is not a regular file")
    if settings.mode == "duplex":
        radar_options.interval_samples(settings)


def _load_calibration(settings: Settings) -> "Calibration | None":
    from gnuradio.radcom import files
    from gnuradio.radcom.radios._calibration import Calibration

    if settings.mode != "duplex" or radio_options.uses_soapy(settings):
        return None
    path = radio_options.calibration_path(settings)
    if settings.calibration and not path.is_file():
        raise UsageError(f"--calibration: there is no file {str(path)!r}")
    files.protect(path)
    return Calibration(path)


class _Job:
    """The blocks and files that the mode calls for."""

    def __init__(self, settings: Settings, files: contextlib.ExitStack) -> None:
        from radcom_cli.radio_session import Session

        self.settings, self.files = settings, files
        mode = settings.mode
        calibration = _load_calibration(settings)
        names = [_REPORT, *([_RECEIVED] if mode != "tx" else [])]
        self.folder = settings.output_dir(settings.out, *names)
        radio = radio_options.open_radio(settings, transmit=mode != "rx", receive=mode != "tx")
        self.session = Session(settings, radio, settings.duration)
        self.recordings: list[Any] = []
        if mode != "tx":
            self._add_receiver()
        if mode != "rx":
            self._add_transmitter()
        if mode == "tx":
            self._record("tx", self.session.transmit(self.transfer.transmitter))
        if mode == "duplex":
            self._add_radar(calibration)

    def _record(self, name: str, *streams: Any) -> None:
        if self.settings.record:
            sink = self.settings.sink(self.folder / name, len(streams))
            self.files.callback(sink.discard)
            for port, stream in enumerate(streams):
                self.session.top_block.connect(stream, (sink, port))
            self.recordings.append(sink)

    def _add_receiver(self) -> None:
        from gnuradio import radcom

        settings, top_block = self.settings, self.session.top_block
        streams = self.session.receive()
        self.receiver = radcom.receiver(
            settings.waveform(), settings.period(), len(streams), settings.samp_rate
        )
        self.assembler = radcom.file_assembler(self.folder / _RECEIVED, close_on_stop=False)
        for antenna, stream in enumerate(streams):
            top_block.connect(stream, (self.receiver, antenna))
        top_block.msg_connect(self.receiver, "pdus", self.assembler, "pdus")
        if settings.mode == "rx":
            self._record("rx", *streams)

    def _add_transmitter(self) -> None:
        from radcom_cli.radio_transfer import Transfer

        path = self.settings.input
        if path is None:
            path = Path(self.files.enter_context(tempfile.TemporaryDirectory())) / "message"
            path.write_bytes(_MESSAGE)
        self.transfer = Transfer(self.settings, self.session, path)

    def _add_radar(self, calibration: "Calibration | None") -> None:
        settings, radio = self.settings, self.session.radio
        key = radio.name, radio.clock_rate, radio.samp_rate
        delay = calibration.find(*key) if calibration else None
        if settings.calibration and calibration and delay is None:
            warnings.warn(
                f"{str(calibration.path)!r} has no delay for {radio.name} at this clock and rate",
                stacklevel=2,
            )
        sent, echo = self.session.align(self.transfer.transmitter, delay)
        samples = None
        if settings.duration:
            samples = round((settings.duration - _HELD_S) * radio.samp_rate) - _HELD_SAMPLES
            if samples <= 0:
                raise UsageError(f"--duration {settings.duration:g} is too short for a map")
        self.radar = radar_options.make_radar(settings, samples)
        self.output = self.files.enter_context(
            radar_options.RadarOutput(settings, self.folder, self.radar, maps=settings.maps)
        )
        self.output.connect(self.session.top_block)
        for port, (name, stream) in enumerate((("tx", sent), ("echo", echo))):
            self.session.top_block.connect(stream, (self.radar, port))
            self._record(name, stream)

    def poll(self) -> None:
        """Keeps the file going, and ends a run that has no duration when its job is done."""
        settings = self.settings
        if settings.mode == "tx":
            self.transfer.send_blind()
            return
        done = self.assembler.complete
        if settings.mode == "duplex":
            sensing_s = max(_SENSING_S, _SENSING_INTERVALS * self.radar.geometry.interval_s)
            done = self.transfer.mend(self.assembler)
            done &= self.session.seconds() > sensing_s + settings.lead_time
        if done and not settings.duration:
            self.session.finish()

    def close(self) -> Result:
        """Finishes the samples and the received file. The radar's files follow with `files`."""
        from radcom_cli import radio_session

        mode = self.settings.mode
        for recording in self.recordings:
            recording.close()
        report = {"version": 1, "mode": mode} | self.session.report()
        lines, failures = [radio_session.describe(report)], [self.session.fault]
        if mode != "rx":
            report["transmitter"] = self.transfer.report()
        if mode == "tx":
            lines.append("Sent:      {packets:,} packet(s)".format(**report["transmitter"]))
            if not self.transfer.whole_file_sent():
                failures.append("the run ended before the whole file was sent")
        else:
            link, counts = self.assembler.close(), self.receiver.counts()
            report["link"] = link | {"receiver": counts}
            lines.append(link_options.describe(link, counts))
            if not link["packets"]:  # an earlier run's file would pass for this one's
                (self.folder / _RECEIVED).unlink(missing_ok=True)
            # A radar with well isolated antennas need not hear its own built-in message.
            if (mode == "rx" or self.settings.input) and not link_options.arrived_whole(link):
                failures.append("the file did not arrive whole")
        if mode == "duplex":
            report["radar"] = self.output.report()
            lines.append(self.output.text())
            failures.append(_radar_failure(report, self.session.radio.timed))
        if failure := next(filter(None, failures), None):
            report["error"] = failure
            lines.append(f"Failed:    {failure}")
        return Result(report, "\n".join(lines), status=1 if failure else 0)


def _radar_failure(report: dict[str, Any], timed: bool) -> str | None:
    if report["delay_samples"] is None and not timed:
        return "no direct path was found to align on: raise a gain, or --lead-time"
    if report["delay_samples"] is None and report["aligned_samples"]:
        warnings.warn(
            "no direct path was found, so ranges include the radio's own delay: raise a gain, or "
            "run `radcom calibrate`",
            stacklevel=2,
        )
    if report["radar"]["intervals"]:
        return None
    if any(report[key] for key in ("overflows", "underflows", "late_starts", "realignments")):
        return "faults left no whole interval for the radar: lower --samp-rate or --pulses"
    warnings.warn("the run ended before the radar's first map", stacklevel=2)
    return None


def run(settings: Settings) -> Result:
    from gnuradio.radcom import files

    _check(settings)
    with contextlib.ExitStack() as outputs:
        job = _Job(settings, outputs)
        job.session.run(job.poll)
        result = job.close()
    files.write_json(job.folder / _REPORT, result.report)
    return result
