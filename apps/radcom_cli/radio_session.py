"""One run of a radio: its part of the flowgraph, the watch on it, and its report."""

import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import blocks, gr
from gnuradio.radcom import _flowgraph, radios
from gnuradio.radcom.radios._radio import Radio, RadioError

from .progress_bar import progress
from .settings import Settings

# A receiver that has given nothing by now has missed its timed start.
_LATE_RECEIVER_S = 1.0
_RECEIVER_RETRIES = 2
# The aligner may plan a start up to this many lead times ahead, and sends nothing meanwhile.
_LONGEST_PAUSE_LEADS = 16
_STARVED = {"underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst"}
_COUNTED = ("overflows", "underflows", "late_starts", "lost_samples")
_FOR_EVER = 2**62


class _TopBlock(gr.top_block):
    """When a driver throws as its stream opens, GNU Radio's own start() waits for ever."""

    def __init__(self, patience_s: float) -> None:
        super().__init__("radio")
        self._patience_s = patience_s

    def start(self) -> None:
        errors: list[Exception] = []

        def start_or_keep_error() -> None:
            try:
                gr.top_block.start(self)
            except Exception as error:
                errors.append(error)

        starter = threading.Thread(target=start_or_keep_error, daemon=True)
        starter.start()
        starter.join(self._patience_s)
        if starter.is_alive():
            raise RadioError("the radio did not start streaming; see its driver's message above")
        if errors:
            raise errors[0]


class _Watch:
    """Notices when a count of samples stands still."""

    def __init__(self, count: Callable[[], int]) -> None:
        self._count = count
        self._seen = 0
        self._since: float | None = None

    def idle_s(self) -> float:
        count, now = self._count(), time.monotonic()
        if count != self._seen or self._since is None:
            self._seen, self._since = count, now
        return now - self._since


class Session:
    """Connects a radio, runs it for `duration` seconds or until finish(), and counts its faults."""

    def __init__(self, settings: Settings, radio: Radio, duration: float | None) -> None:
        self.top_block = _TopBlock(2 * settings.timeout)
        self.radio = radio
        self.monitor: Any = None
        self.aligner: Any = None
        self.fault: str | None = None
        self.interrupted = False
        self._settings = settings
        self._duration = duration
        self._limit: Any = None
        self._events: Any = None
        self._underflows = 0
        self._late_receivers = 0

    def receive(self) -> list[tuple[Any, int]]:
        """The received streams."""
        channels = len(self._settings.rx_channels)
        # The duration is the transmission's, which starts a lead time after the receiver.
        lead = self._settings.lead_time if self.radio.sink and self.radio.timed else 0
        duration = self._duration + lead if self._duration else 0
        self.monitor = radios.receive_monitor(self.radio.samp_rate, channels, duration)
        for channel in range(channels):
            self.top_block.connect((self.radio.source, channel), (self.monitor, channel))
        return [(self.monitor, channel) for channel in range(channels)]

    def transmit(self, pulses: Any) -> Any:
        """Sends the pulses with no receiver beside them. Returns the stream that is sent."""
        samples = round(self._duration * self.radio.samp_rate) if self._duration else _FOR_EVER
        self._limit = blocks.head(gr.sizeof_gr_complex, samples)
        self.top_block.connect(pulses, self._limit)
        self.radio.connect_sink(self.top_block, self._limit)
        if self.radio.timed:
            self._events = _flowgraph.message_sink(self._count_event)
            self.top_block.msg_connect(self.radio.sink, "async_msgs", self._events, "in")
        return self._limit

    def align(self, pulses: Any, calibrated_delay: float | None) -> list[tuple[Any, int]]:
        """Sends the pulses, after receive(). Returns the sent stream and its echo."""
        settings, radio = self._settings, self.radio
        self.aligner = radios.radio_aligner(
            settings.waveform(),
            radio.samp_rate,
            settings.period(),
            radio.timed,
            settings.lead_time,
            calibrated_delay,
        )
        self.top_block.connect(pulses, (self.aligner, 0))
        self.top_block.connect((self.monitor, 0), (self.aligner, 1))
        radio.connect_sink(self.top_block, (self.aligner, 0))
        if radio.timed:
            self.top_block.msg_connect(radio.sink, "async_msgs", self.aligner, "async_msgs")
        return [(self.aligner, 1), (self.aligner, 2)]

    def _count_event(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self._underflows += any(pmt.list_has(codes, pmt.intern(code)) for code in _STARVED)

    def _received(self) -> int:
        status = self.monitor.status()
        return int(status["samples"] + status["lost_samples"])

    def sent(self) -> int:
        """The samples that the radio has taken."""
        return int(self.radio.sink.nitems_read(0))

    def seconds(self) -> float:
        """How long the radio has streamed, by its own clock."""
        return (self._received() if self.monitor else self.sent()) / self.radio.samp_rate

    def ended(self) -> bool:
        """Whether reception is over. The flowgraph may still be at work on it."""
        return bool(self.monitor and self.monitor.status()["ended"])

    def finish(self) -> None:
        """Ends reception, and with it the run. What has been received is still processed."""
        self.monitor.finish()

    def finish_at(self, sample: int) -> None:
        """Ends a run without a receiver once this many samples have gone out."""
        self._limit.set_length(sample)

    def _silence(self, receiver: _Watch, transmitter: _Watch) -> str | None:
        settings = self._settings
        if self.ended():
            return None
        if self.monitor:
            idle_s = receiver.idle_s()
            late = idle_s > _LATE_RECEIVER_S * (1 + self._late_receivers) and not self._received()
            if late and self._late_receivers < _RECEIVER_RETRIES:
                self._late_receivers += self.radio.restart_receiver(settings.lead_time)
            if idle_s > settings.timeout:
                return f"the radio went silent: no samples for {settings.timeout:g} s"
        pause_s = _LONGEST_PAUSE_LEADS * settings.lead_time if self.aligner else 0
        if self.radio.sink and transmitter.idle_s() > settings.timeout + pause_s:
            return f"the radio went silent: it has taken no samples for {settings.timeout:g} s"
        return None

    def run(self, poll: Callable[[], None] | None = None) -> None:
        """Streams until the end, a signal or silence; `fault` and `interrupted` say which."""
        receiver, transmitter = _Watch(self._received), _Watch(self.sent)
        started = time.monotonic()
        with progress(self._duration, "s") as bar:

            def watch() -> bool:
                bar.update_to(min(self.seconds(), self._duration or _FOR_EVER))
                if poll:
                    poll()
                self.fault = self._silence(receiver, transmitter)
                return self.fault is not None

            self.interrupted = not _flowgraph.run(self.top_block, watch)
        if not (self.monitor or self.interrupted or self.fault):
            # Closing the radio would cut off what it still holds: seconds, in an X310.
            time.sleep(max(0, started + self.seconds() - time.monotonic()))

    def report(self) -> dict[str, Any]:
        """The radio's settings and counts. What its driver cannot tell is None."""
        report = self.radio.report() | {"duration_s": self.seconds()}
        report |= {"overflows": 0, "underflows": self._underflows, "late_starts": 0}
        if self.monitor:
            report |= self.monitor.status()
            report["received_samples"] = report.pop("samples")
            del report["ended"]
        if self.aligner:
            report |= self.aligner.status()
        report["late_starts"] += self._late_receivers
        if not self.radio.timed:
            # Only some Soapy drivers stamp what they receive, so a count of 0 proves nothing.
            report |= {key: report.get(key) or None for key in _COUNTED}
        if report.get("clipped_samples"):
            warnings.warn(
                f"{report['clipped_samples']:,} received samples were clipped: "
                "lower --rx-gain, --tx-gain or --amplitude",
                stacklevel=2,
            )
        report["interrupted"] = self.interrupted
        return report | ({"error": self.fault} if self.fault else {})


def describe(report: dict[str, Any]) -> str:
    """Session.report() for a person."""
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
    counts = ("overflows", "underflows", "late_starts", "realignments")
    known = [
        f"{key.replace('_', ' ')} {report[key]}" for key in counts if report.get(key) is not None
    ]
    if known:
        lines.append("Faults:    " + ", ".join(known))
    return "\n".join(lines)
