"""One run of a radio: its part of the flowgraph, the watch on it, and its report."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import _flowgraph
from ..bindings._radio import radio_aligner, receive_monitor
from ._outflow import Outflow
from ._packets import packet_source
from ._radio import Radio, RadioError
from ._settings import checked, optional

Port = tuple[Any, int]

FAULTS = ("overflows", "underflows", "late_starts", "realignments")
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

    def __init__(self, radio: Radio, patience_s: float) -> None:
        super().__init__("radio")
        self._radio, self._patience_s = radio, patience_s
        self.running = False
        radio._flowgraphs.add(self)

    def release(self) -> None:
        """Lets go of the radio's blocks, which GNU Radio holds for as long as a flowgraph lives.

        A traceback or an unused Transceiver may keep this object for much longer.
        """
        if self._impl is not None and not self.running:
            self.disconnect_all()
            # GNU Radio 3.10.12 also keeps each of its methods here, bound to it.
            for name, member in list(vars(self).items()):
                if getattr(member, "__self__", None) is self._impl:
                    delattr(self, name)
            self._impl: Any = None

    def start(self) -> None:
        errors: list[Exception] = []

        def start_or_keep_error() -> None:
            try:
                self._radio._before_start()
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
        try:
            self._radio._after_start()
        except RadioError:
            self.stop()
            self.wait()
            raise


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

    def __init__(
        self, radio: Radio, duration: float | None, lead_time: float, timeout: float
    ) -> None:
        if not (radio.source or radio.sink):
            raise ValueError("the radio has been closed")
        self.radio = radio
        self.duration: float | None = optional("duration", duration)
        self.lead_time: float = checked("lead_time", lead_time)
        self._timeout: float = checked("timeout", timeout)
        self.top_block = _TopBlock(radio, 2 * self._timeout)
        self.monitor: Any = None
        self.aligner: Any = None
        self.fault: str | None = None
        self.interrupted = False
        self._limit: Any = None
        self._last_sample = _FOR_EVER
        self._feeders: list[packet_source] = []
        self._underflows = self._late_receivers = self._sent = 0
        self._outflow = Outflow(radio)
        self._streaming = False

    def receive(self) -> list[Port]:
        """The received streams."""
        channels = len(self.radio.rx_channels)
        # The duration is the transmission's, which starts a lead time after the receiver.
        lead = self.lead_time if self.radio.sink and self.radio.timed else 0
        duration = self.duration + lead if self.duration else 0
        self.monitor = receive_monitor(self.radio.samp_rate, channels, duration)
        for channel in range(channels):
            self.top_block.connect((self.radio.source, channel), (self.monitor, channel))
        return [(self.monitor, channel) for channel in range(channels)]

    def transmit(self, pulses: Any) -> Any:
        """Sends the pulses with no regard to a receiver. Returns the stream that is sent."""
        self._limit = blocks.head(gr.sizeof_gr_complex, _FOR_EVER)
        if self.duration:
            self.finish_at(round(self.duration * self.radio.samp_rate))
        self.top_block.connect(pulses, self._limit)
        self.radio.connect_sink(self.top_block, self._limit)
        self._listen(_flowgraph.message_sink(self._count_event), "in")
        return self._limit

    def align(self, pulses: Any, calibrated_delay: float | None, channels: int) -> list[Port]:
        """Sends the pulses, after receive(). Returns the sent stream and each channel's echo."""
        radio = self.radio
        aligner = radio_aligner(
            radio.waveform,
            timed=radio.timed,
            lead_time=self.lead_time,
            calibrated_delay=calibrated_delay,
            channels=channels,
        )
        self.top_block.connect(pulses, (aligner, 0))
        return self.attach(aligner, channels, first_input=1)

    def attach(self, aligner: Any, channels: int, first_input: int = 0) -> list[Port]:
        """As align(), for a block that is made already: a radio_aligner or a station."""
        self.aligner = aligner
        for channel in range(channels):
            self.top_block.connect((self.monitor, channel), (aligner, first_input + channel))
        self.radio.connect_sink(self.top_block, (self.aligner, 0))
        self._listen(self.aligner, "async_msgs")
        return [(self.aligner, 1 + port) for port in range(1 + channels)]

    def feed(self, packets: packet_source, sender: Any) -> None:
        """Connects a source of packets to a transmitter, and ends it with the run."""
        self.top_block.msg_connect(packets, "pdus", sender, "pdus")
        self._feeders.append(packets)

    def discard(self, streams: list[Port]) -> None:
        """Ends streams that nothing else takes."""
        for stream in streams:
            self.top_block.connect(stream, blocks.null_sink(gr.sizeof_gr_complex))

    def _listen(self, block: Any, port: str) -> None:
        if self.radio.timed:
            self.top_block.msg_connect(self.radio.sink, "async_msgs", block, port)

    def _count_event(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self._underflows += any(pmt.list_has(codes, pmt.intern(code)) for code in _STARVED)

    def _received(self) -> int:
        status = self.monitor.status()
        return int(status["samples"] + status["lost_samples"])

    def sent(self) -> int:
        """The samples that the radio has taken."""
        if self._streaming and self.radio.sink:
            self._sent = int(self.radio.sink.nitems_read(0))
        return self._sent

    def aired(self) -> int:
        """Those of them that can no longer be in its queue."""
        if self.aligner and self.radio.timed:  # the samples wait for their set time
            started = self._received() - round(self.lead_time * self.radio.samp_rate)
            return max(min(self._outflow.aired(), started), 0)
        return self._outflow.aired()

    def seconds(self) -> float:
        """How long the radio has streamed, by its own clock."""
        return (self._received() if self.monitor else self.aired()) / self.radio.samp_rate

    def ended(self) -> bool:
        """Whether the radio's part is over. The flowgraph may still be at work on it."""
        if self.monitor:
            return bool(self.monitor.status()["ended"])
        return (self.aired() if self.radio._drops_queue else self.sent()) >= self._last_sample

    def finish(self) -> None:
        """Ends the run. What has been received is still processed."""
        if self.monitor:
            self.monitor.finish()
        else:
            self.finish_at(self.sent())

    def finish_at(self, sample: int) -> None:
        """Ends a run without a receiver once this many samples have gone out."""
        self._last_sample = min(sample, self._last_sample)
        if not self.radio._drops_queue:
            self._limit.set_length(self._last_sample)

    def _silence(self, receiver: _Watch, transmitter: _Watch) -> str | None:
        if self.ended():
            return None
        if self.monitor:
            idle_s = receiver.idle_s()
            late = idle_s > _LATE_RECEIVER_S * (1 + self._late_receivers) and not self._received()
            if late and self._late_receivers < _RECEIVER_RETRIES:
                self._late_receivers += self.radio._restart_receiver(self.lead_time)
            if idle_s > self._timeout:
                return f"the radio went silent: no samples for {self._timeout:g} s"
        pause_s = _LONGEST_PAUSE_LEADS * self.lead_time if self.aligner else 0
        if self.radio.sink and transmitter.idle_s() > self._timeout + pause_s:
            return f"the radio went silent: it has taken no samples for {self._timeout:g} s"
        return None

    def run(self, poll: Callable[[], bool | None]) -> None:
        """Streams until the end, a signal or silence; `fault` and `interrupted` say which.

        `poll` stops the flowgraph where it is by returning True. Afterwards the radio is free for
        another session.
        """
        receiver, transmitter = _Watch(self._received), _Watch(self.sent)

        def watch() -> bool:
            self._streaming = True
            self._outflow.update(self.sent())
            stop = poll()
            if not self.monitor and self.radio._drops_queue and self.ended():
                self._limit.set_length(0)
            while self._feeders and self.ended():
                self._feeders.pop().finish()
            self.fault = self._silence(receiver, transmitter)
            return bool(stop or self.fault)

        if not (self.radio.source or self.radio.sink):
            raise ValueError("the radio has been closed")
        self.top_block.running = True
        try:
            self.interrupted = not _flowgraph.run(self.top_block, watch)
        finally:
            self._outflow.update(self.sent())
            self._streaming = self.top_block.running = False
            self._stop_listening()
            self.top_block.release()
        if not (self.monitor or self.interrupted or self.fault or self.radio._drops_queue):
            # Closing the radio would cut off what it still holds.
            self._outflow.wait_until_empty()

    def _stop_listening(self) -> None:
        """gr-uhd's sink reports for as long as it lives, and crashes if its listener is gone."""
        if self.radio.sink and self.radio.timed:
            port = pmt.intern("async_msgs")
            sink = self.radio.sink.to_basic_block()
            subscribers = sink.message_subscribers(port)
            for index in range(pmt.length(subscribers)):
                sink.message_port_unsub(port, pmt.nth(index, subscribers))

    def counts(self) -> dict[str, Any]:
        """The levels and faults so far. What the driver cannot tell is None."""
        counts: dict[str, Any] = {"overflows": 0, "underflows": self._underflows, "late_starts": 0}
        if self.monitor:
            counts |= self.monitor.status()
            counts["received_samples"] = counts.pop("samples")
            del counts["ended"]
        if self.aligner:
            counts |= self.aligner.status()
        counts["late_starts"] += self._late_receivers
        if not self.radio.timed:
            # Only some Soapy drivers stamp what they receive, so a count of 0 proves nothing.
            counts |= {key: counts.get(key) or None for key in _COUNTED}
        return counts

    def report(self) -> dict[str, Any]:
        """The radio's settings and counts, once the run is over."""
        report = self.radio.report() | {"duration_s": self.seconds()} | self.counts()
        report.pop("recent_peak", None)
        if report.get("clipped_samples"):
            warnings.warn(
                f"{report['clipped_samples']:,} received samples were clipped: "
                "lower the receive gain, then the transmit gain",
                stacklevel=2,
            )
        report["interrupted"] = self.interrupted
        return report | ({"error": self.fault} if self.fault else {})
