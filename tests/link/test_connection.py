"""The two-way link's protocol, with a network played against it in place of radios."""

import hashlib
import heapq
import itertools
import random
import struct
import tracemalloc

import pytest
from gnuradio.radcom._link.connection import Connection, Packet, Timers
from gnuradio.radcom._link.file_exchange import FileExchange, refuse
from gnuradio.radcom._link.station_frame import Frame, Kind, unpack
from hypothesis import given, settings
from hypothesis import strategies as st

# Time is counted in frames.
TIMERS = Timers(status_s=2, lost_s=24, give_up_s=100)
FRAGMENT = 32


class End:
    """A station, and what it has been given and has delivered over all its runs."""

    def __init__(self, address, peer, chance, fragment=FRAGMENT):
        self.address, self.peer, self.chance, self.fragment = address, peer, chance, fragment
        self.offered, self.delivered, self.tokens = [], [], set()
        self.written_off = self.acknowledged_before = 0
        self.connection = self.exchange = None
        self.restart()

    def token(self):
        """One whose serial and sequence numbers both wrap within 256 frames."""
        while (token := 0xFF00FF00 | self.chance.getrandbits(32) | 0x00FF0000) in self.tokens:
            if len(self.tokens) > 200:
                token = self.chance.getrandbits(31) + 1
                break
        self.tokens.add(token)
        return token

    def restart(self):
        if old := self.connection:
            self.written_off += old.pending + old.counts()["given_up"]
            self.acknowledged_before += old.counts()["packets_acknowledged"]
        self.connection = Connection(
            self.address, self.peer, TIMERS, self.fragment, 200, self.token
        )

    def offer(self, size):
        if self.connection.has_room:
            data = struct.pack(">HI", self.address, len(self.offered)) + self.chance.randbytes(size)
            self.offered.append(data)
            self.connection.queue(Packet(Kind.DATAGRAM, data))

    def speak(self, now):
        self.connection.advance(now)
        if self.exchange:
            self.exchange.feed(self.connection)
        frame = self.connection.data_frame() or self.connection.status_frame()
        return frame and frame.pack()

    def hear(self, packed):
        frame = unpack(packed)
        for packet in (frame and self.connection.hear(frame)) or []:
            self.delivered.append(packet.data)
            if self.exchange:
                self.exchange.take(self.connection, packet.data)


class Air:
    """Every end hears every frame, its own too, unless that is lost."""

    def __init__(self, seed, addresses=((1, 2), (2, 1)), **options):
        self.chance = random.Random(seed)
        self.ends = [End(*names, self.chance, **options) for names in addresses]
        self.now, self._flying, self._order = 0, [], itertools.count()

    def step(self, loss=0.0, copies=0.0, stray=0.0, longest_delay=0, delay=2):
        self.now += 1
        for frame in filter(None, [end.speak(self.now) for end in self.ends]):
            for end in self.ends:
                for _ in range(1 + (self.chance.random() < copies)):
                    late = self.chance.randint(0, longest_delay) * (self.chance.random() < stray)
                    if self.chance.random() >= loss:
                        arrival = self.now + delay + late, next(self._order)
                        heapq.heappush(self._flying, (*arrival, end, frame))
        while self._flying and self._flying[0][0] <= self.now:
            *_, end, frame = heapq.heappop(self._flying)
            end.hear(frame)

    def run(self, steps, **faults):
        for _ in range(steps):
            self.step(**faults)


shares = st.sampled_from([0, 0.05, 0.3, 0.6])
weather = st.fixed_dictionaries(
    {
        "loss": shares | st.just(1),
        "copies": shares,
        "stray": shares,
        "longest_delay": st.sampled_from([3, 30, 400]),
    }
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**32),
    st.lists(
        st.tuples(weather, st.integers(1, 200), st.sampled_from([None, None, 0, 1])), max_size=8
    ),
)
def test_no_packet_comes_twice_out_of_order_or_to_the_wrong_station(seed, spells):
    # The third calls station 1, and the fourth is called by nobody.
    air = Air(seed, [(1, 2), (2, 1), (3, 1), (4, 2)])
    pair = air.ends[:2]

    def talk(steps, **faults):
        for _ in range(steps):
            for end in air.ends:
                end.offer(air.chance.choice([0, FRAGMENT - 6, 3 * FRAGMENT]))
            air.step(**faults)

    for faults, steps, restarted in spells:
        talk(steps, **faults)
        if restarted is not None:
            pair[restarted].restart()
    air.run(600)
    calm_from = [len(end.offered) for end in pair]
    talk(20)
    air.run(50)

    for sender, receiver, calm in zip(pair, reversed(pair), calm_from, strict=True):
        numbers = [struct.unpack_from(">HI", data)[1] for data in receiver.delivered]
        assert receiver.delivered == [sender.offered[number] for number in sorted(set(numbers))]
        counts = sender.connection.counts()
        assert sender.connection.pending == 0
        assert len(numbers) >= sender.acknowledged_before + counts["packets_acknowledged"]
        assert len(sender.offered) - len(numbers) <= sender.written_off + counts["given_up"]
        assert sender.offered[calm:] and set(sender.offered[calm:]) <= set(receiver.delivered)
    assert air.ends[2].delivered == air.ends[3].delivered == []


@pytest.mark.parametrize(("loss", "delay"), [(0, 2), (0.2, 2), (0.2, 20)])
def test_only_what_was_lost_is_sent_again(loss, delay):
    air = Air(1)
    air.run(100, delay=delay)
    for _ in range(3000):
        for end in air.ends:
            end.offer(FRAGMENT - 6)
        air.step(loss=loss, delay=delay)
    air.run(400, delay=delay)
    for sender, receiver in itertools.permutations(air.ends):
        counts = sender.connection.counts()
        assert receiver.delivered == sender.offered
        # Selective repeat's limit: each frame that gets through is a new one.
        assert len(sender.offered) == pytest.approx(3000 * (1 - loss), rel=0.03)
        assert counts["retransmissions"] == pytest.approx(3000 * loss, rel=0.12)
        assert counts["least_round_trip_s"] == 2 * delay + 1


def test_a_second_pair_with_the_same_ids_does_not_disturb_a_link_that_is_up():
    air, others = Air(2), Air(3)
    air.run(20)
    others.run(20)
    air.ends += others.ends
    for _ in range(200):
        for end in air.ends:
            end.offer(10)
        air.step()
    air.run(50)
    for sender, receiver in [(0, 1), (1, 0), (2, 3), (3, 2)]:
        assert air.ends[receiver].delivered == air.ends[sender].offered != []


@pytest.mark.parametrize("paired", [False, True])
def test_packets_are_given_up_after_the_stated_time_and_the_queue_is_bounded(paired):
    air = Air(4)
    air.run(20 * paired)
    air.run(3, loss=1)
    end = air.ends[0]
    for _ in range(100):
        end.offer(94)
    assert len(end.offered) == 2
    air.run(TIMERS.give_up_s - 4, loss=1)
    assert end.connection.counts()["given_up"] == 0
    air.run(5, loss=1)
    assert (end.connection.counts()["given_up"], end.connection.has_room) == (2, True)


def test_a_frame_is_laid_out_as_the_manual_says():
    frame = Frame(1, 2, 0xA1A2A3A4, 0xB1B2B3B4, 0x1C1C2C3, 0xD1D2D3, 0xF1F2, 0x105, 0x1E1E2)
    frame = frame._replace(kind=2, ends_packet=True, data=b"hi", from_leader=True, delay=-3)
    packed = bytes.fromhex("a1a2a3a4 b1b2b3b4 c1c2c3 d1d2d3 e1e2 f1f2 fffd 01 0001 0002 23 02 0105")
    assert frame.pack() == packed + b"hi"
    assert unpack(packed + b"hi") == frame._replace(serial=0xC1C2C3, sequence=0xE1E2)


def forgery(chance, genuine):
    """A frame that gets past the tokens as often as not, with any of its other bytes changed."""
    forged = bytearray(genuine)
    for _ in range(chance.choice([1, 1, 2, 8])):
        place = chance.randrange(len(forged))
        forged[place] = chance.choice([forged[place] + 1, chance.getrandbits(8), 255]) % 256
    forged += chance.randbytes(chance.choice([0, 0, 17, 900, 2000]))
    return bytes(forged[: chance.choice([None, None, None, chance.randrange(40)])])


@pytest.mark.parametrize("seed", range(3))
def test_forged_frames_neither_crash_nor_grow_nor_jam_a_station_for_good(seed, tmp_path):
    air = Air(seed)
    sources = exchange_files(air, tmp_path, [3000, 3000])
    victim, peer = air.ends
    tracemalloc.start()
    for _ in range(3000):
        air.step()
        victim.hear(forgery(air.chance, peer.connection._frame(0, 2, True, b"\2data").pack()))
        victim.delivered.clear()
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    # A window of the largest fragments is 1 MiB.
    assert grown < 1.5 * 2**20
    assert victim.connection.counts()["bad_frames"] > 0
    for end in air.ends:
        end.exchange.close()
    exchange_files(air, tmp_path, [3000, 3000])
    air.run(300)
    peer.restart()
    air.run(500)
    assert (tmp_path / "got0").read_bytes() == sources[1]


def test_a_packet_without_an_end_is_not_kept():
    air = Air(5)
    air.run(20)
    receiver, sender = air.ends
    sender.connection.queue(Packet(Kind.DATAGRAM, bytes(70000)))
    air.run(2300)
    sender.offer(1)
    air.run(10)
    assert receiver.delivered == sender.offered
    assert receiver.connection.counts()["bad_frames"] == 1


def exchange_files(air, folder, sizes):
    contents = [hashlib.shake_128(bytes([n])).digest(size) for n, size in enumerate(sizes)]
    for n, end in enumerate(air.ends):
        (folder / f"file{n}").write_bytes(contents[n])
        end.exchange = FileExchange(folder / f"file{n}", folder / f"got{n}", end.fragment)
    return contents


@pytest.mark.parametrize("sizes", [(0, 1), (10**6, 10**6)])
def test_files_cross_both_ways_with_a_fifth_of_the_frames_lost(sizes, tmp_path):
    air = Air(6, fragment=256)
    contents = exchange_files(air, tmp_path, sizes)
    while not all(end.exchange.done for end in air.ends):
        air.step(loss=0.2)
        assert air.now < 100 + max(sizes) / 256 / 0.77
        for n, end in enumerate(air.ends):
            assert not end.exchange.confirmed or (tmp_path / f"got{1 - n}").exists()
    assert [(tmp_path / f"got{n}").read_bytes() for n in (1, 0)] == contents
    assert not list(tmp_path.glob("*.incomplete"))


def test_a_file_goes_on_after_an_outage_and_starts_again_for_a_restarted_station(tmp_path):
    air = Air(7)
    contents = exchange_files(air, tmp_path, [32000, 10])
    sender, receiver = air.ends
    air.run(500)
    air.run(300, loss=1)
    kept = (tmp_path / "got1.incomplete").read_bytes()
    assert len(kept) > 14000 and contents[0].startswith(kept)
    air.run(100)
    assert receiver.exchange.report()["received_bytes"] > len(kept) + 2000
    receiver.restart()
    receiver.exchange.close()
    receiver.exchange = FileExchange(tmp_path / "file1", tmp_path / "got1", FRAGMENT)
    air.run(900)
    assert not sender.exchange.confirmed
    air.run(300)
    assert sender.exchange.done and (tmp_path / "got1").read_bytes() == contents[0]


@pytest.mark.parametrize("new_size", [3000, 100])
def test_a_file_that_changes_on_the_way_is_never_confirmed(new_size, tmp_path):
    air = Air(8)
    exchange_files(air, tmp_path, [3000, 10])
    air.run(30)
    (tmp_path / "file0").write_bytes(bytes(new_size))
    air.run(300)
    assert "changed" in air.ends[0].exchange.failure
    assert not air.ends[0].exchange.confirmed and not (tmp_path / "got1").exists()
    air.ends[1].exchange.close()


def test_a_station_that_takes_no_file_says_so(tmp_path):
    air = Air(9)
    exchange_files(air, tmp_path, [3000, 10])
    air.ends[1].exchange = None
    air.run(20)
    refuse(air.ends[1].connection, air.ends[1].delivered[0])
    air.run(10)
    assert "takes no file" in air.ends[0].exchange.failure
