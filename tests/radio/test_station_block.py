"""The station as a block, on radios made of Python blocks."""

import re
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import radios
from station_air import DELAY, Air

from radcom_cli.radio_output import status_line

WAVEFORM = radcom.Waveform(pri=512, samp_rate=1e6)
LEAKAGE, PEER = 1.0, 0.1


def wait_until(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


class Pair:
    def __init__(self, peer=PEER, **options):
        self.top, self.air = gr.top_block(), Air([[LEAKAGE, peer], [peer, LEAKAGE]])
        self.stations, self.stores, self.streams = [], [], []
        for number, role in enumerate(("leader", "follower")):
            station = radios.station(WAVEFORM, role, lead_time=0.02, heard=True, **options)
            self.air.connect(self.top, number, station)
            self.streams.append([blocks.vector_sink_c() for _ in range(3)])
            for port, sink in enumerate(self.streams[-1], 1):
                self.top.connect((station, port), sink)
            self.top.msg_connect(station, "pdus", store := blocks.message_debug(), "store")
            self.stations.append(station)
            self.stores.append(store)

    def __enter__(self):
        self.top.start()
        wait_until(lambda: all(station.counts()["up"] for station in self.stations))
        return self

    def __exit__(self, *_):
        self.top.stop()
        self.top.wait()

    def received(self, number):
        store = self.stores[number]
        messages = map(store.get_message, range(store.num_messages()))
        return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]

    def exchange(self, packets):
        before = [len(self.received(number)) for number in (1, 0)]
        for packet in packets:
            self.stations[0].send(packet, 100)
            self.stations[1].send(packet[::-1], 100)
        wait_until(lambda: len(self.received(1)) >= before[0] + len(packets))
        wait_until(lambda: len(self.received(0)) >= before[1] + len(packets))
        assert self.received(1)[before[0] :] == packets
        assert self.received(0)[before[1] :] == [packet[::-1] for packet in packets]


@pytest.fixture(scope="module")
def talked():
    with Pair(peer=1.0) as pair:
        pair.exchange([np.random.default_rng(size).bytes(size) for size in (1, 256, 257, 4000)])
        pair.frames_received = pair.stations[1].counts()["frames_received"]
        # The sink is a buffer behind the station, and must have those frames before it is stopped.
        sink = pair.streams[1][2]
        so_far = sink.nitems_read(0)
        wait_until(lambda: sink.nitems_read(0) > so_far + (1 << 17))
    return pair


@pytest.mark.parametrize("number", [0, 1], ids=["leader", "follower"])
def test_radar_and_link_each_get_their_own_half_and_noise_in_the_other(talked, number):
    sent, echo, heard = (np.array(sink.data()) for sink in talked.streams[number])
    rows = slice(-400, -100)
    sent, echo = (
        stream[: stream.size // 512 * 512].reshape(-1, 512)[rows] for stream in (sent, echo)
    )
    assert abs(sent[:, :128]) == pytest.approx(0.3, abs=1e-5) and not sent[:, 128:].any()
    # The peer is as strong as the leakage, 50 dB over the noise, and nothing is left of it.
    rest_db = 10 * np.log10(np.mean(abs(echo - LEAKAGE * sent) ** 2, axis=0) / 1e-6)
    assert abs(rest_db[160:]).max() < 1.5
    power = np.mean(abs(heard[: heard.size // 512 * 512].reshape(-1, 512)[rows]) ** 2, axis=0)
    loud = np.flatnonzero(power > 2e-6)
    assert loud.size in (128, 129) and abs(loud[0] - DELAY - 256 * (1 - number)) <= 1
    assert power.min() > 0.6e-6


def test_a_receiver_counts_a_station_s_frames_and_delivers_none(talked):
    top, receiver = gr.top_block(), radcom.receiver(WAVEFORM, quiet=True)
    top.connect(blocks.vector_source_c(talked.streams[1][2].data()), receiver)
    top.msg_connect(receiver, "pdus", store := blocks.message_debug(), "store")
    radcom.run(top)
    assert store.num_messages() == receiver.counts()["packets"] == 0
    assert receiver.counts()["station_frames"] >= talked.frames_received > 9


def test_a_follower_falls_silent_without_the_leader_and_joins_again():
    with Pair(peer=1.0) as pair:
        follower, gains = pair.stations[1], pair.air.gains
        pair.exchange([b"before"])
        gains[1][0] = 0
        wait_until(lambda: not follower.counts()["sending"])
        sent_then = follower.counts()["frames_sent"]
        wait_until(lambda: not pair.stations[0].counts()["up"])
        assert follower.counts()["frames_sent"] == sent_then
        gains[1][0] = 1
        pair.exchange([b"after"])
        assert follower.counts()["pairings"] == 1
    sent, echo = (np.array(sink.data(), np.complex64) for sink in pair.streams[1][:2])
    rows = min(sent.size, echo.size) // 512
    sent, echo = (stream[: 512 * rows].reshape(rows, 512) for stream in (sent, echo))
    silent = sent[:, 0] == 0
    assert silent.sum() > 2000 and abs(echo[silent]).max() < 0.01


def test_few_samples_wait_ahead_of_a_new_packet():
    """The radio stands still while the packet is given, so that every buffer is full."""
    with Pair() as pair:
        leader, sink = pair.stations[0], pair.air.radios[0][1]
        waits = []
        for turn in range(6):
            with pair.air.changed:
                time.sleep(0.05)
                taken = sink.position
                leader.send(bytes(100))
            wait_until(lambda: leader.counts()["packets_acknowledged"] > turn)  # noqa: B023
            waits.append(wait_before_data_frame(sink.sent[taken : sink.position]))
    assert 10_000 < max(waits) <= 32_768


def wait_before_data_frame(samples):
    """The samples before the first frame with a fragment, less any frame that had begun."""
    top, receiver = gr.top_block(), radcom.receiver(WAVEFORM, quiet=True)
    top.connect(blocks.vector_source_c(samples), receiver)
    top.msg_connect(receiver, "station_frames", store := blocks.message_debug(), "store")
    radcom.run(top)
    frames = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    starts = [about["start_sample"] for about, _ in frames]
    first = next(n for n, (_, data) in enumerate(frames) if len(data) > 100)
    status_samples = 34 * 512
    follows_one = first and abs(starts[first] - starts[first - 1] - status_samples) < 16
    return starts[first - 1] if follows_one else starts[first]


@pytest.mark.parametrize("how", ["lock", "restart", "second run"])
def test_a_station_carries_on(how):
    with Pair() as pair:
        pair.exchange([b"before"])
        wait_until(lambda: all(each.counts()["packets_acknowledged"] for each in pair.stations))
        if how == "lock":
            pair.top.lock()
            pair.top.unlock()
        else:
            pair.air.ended = how == "second run"
            if how == "restart":
                pair.top.stop()
            pair.top.wait()
            pair.air.ended = False
            pair.top.start()
        pair.exchange([b"after"])


def test_a_full_queue_pushes_back_on_calls_and_drops_pdus():
    pair = Pair(queue_bytes=20)
    leader = pair.stations[0]
    source = gr.basic_block("pdus", None, None)
    source.message_port_register_out(port := pmt.intern("pdus"))
    pair.top.msg_connect(source, "pdus", leader, "send")
    leader.send(bytes(20))
    with pytest.raises(TimeoutError):
        leader.send(b"more", 0.01)
    with pytest.raises(ValueError, match="length must be from 1 to 65535"):
        leader.send(b"")
    pair.air.changed.acquire()
    pair.top.start()
    try:
        for message in (pdu(b"dropped"), pdu(b""), pmt.from_long(3)):
            source.message_port_pub(port, message)
        wait_until(lambda: leader.counts()["bad_pdus"] == 2)
    finally:
        pair.air.changed.release()
    try:
        wait_until(lambda: pair.received(1))
        source.message_port_pub(port, pdu(b"taken"))
        wait_until(lambda: len(pair.received(1)) == 2)
    finally:
        pair.__exit__()
    assert pair.received(1) == [bytes(20), b"taken"] and leader.counts()["full_queue"] == 1


def test_the_status_line_shows_the_link(talked):
    counts = talked.stations[0].counts()
    line = status_line({"seconds": 3, "station": counts})
    shown = re.fullmatch(r"3 s  faults 0  out/in (\d+)/(\d+) kbit/s  rtt (\d+) ms  resent 0", line)
    # At best 256 bytes in 126 pulses, and a frame out and a status frame back.
    assert 0 < int(shown[1]) <= 32 and int(shown[2]) == round(counts["received_bits_per_s"] / 1e3)
    assert int(shown[3]) > 1e3 * counts["least_round_trip_s"] > 2 * 34 * 512 / 1e3
    assert status_line({"seconds": 3, "station": counts | {"up": False}}).endswith("calling")
