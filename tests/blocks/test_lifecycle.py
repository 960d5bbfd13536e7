"""Every public block carries on after a lock, after a restart, and in a second run."""

import inspect
import socket
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import radios, recordings, simulation, theory

WAVEFORM = radcom.Waveform(pri=200, samp_rate=2e6, center_freq=2.4e9)
RANGE_M, RANGE_RATE_MPS = 600.0, -40.0
MESSAGE = np.random.default_rng(1).bytes(3000)
RADAR = {"pulses": 128, "delays": 24}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("message").write_bytes(MESSAGE)


class Rig:
    """A flowgraph whose pulses pass a throttle and a head, so that a test can stop and end it."""

    def __init__(self, source, before=()):
        self.top, self.head = gr.top_block(), blocks.head(8, 2**62)
        self.throttle = blocks.throttle(8, 2e6)
        self.top.connect(*before, source, self.throttle, self.head)

    def messages(self, block, port):
        store = blocks.message_debug()
        self.top.msg_connect(block, port, store, "store")
        return store

    def tables(self, radar):
        store = self.messages(radar, "detections")
        return lambda: [
            radcom.table_from_pdu(store.get_message(i)) for i in range(store.num_messages())
        ]


def sending():
    return Rig(radcom.file_transmitter(WAVEFORM, "message", repeat=True))


def check_target(tables):
    for table in tables:
        assert len(table) == 1
        assert table["range_rate_mps"][0] == pytest.approx(RANGE_RATE_MPS, abs=1)
        assert table["range_m"][0] == pytest.approx(RANGE_M, abs=20)


def echo_block():
    return radcom.target_simulator(
        [0, RANGE_M],
        [0, RANGE_RATE_MPS],
        [1, 0.01],
        waveform=WAVEFORM,
        noise_power=1e-4,
        moving=False,
    )


# Each gives a rig, a count that rises while the blocks work, and a check of what they made.


def link():
    rig, receiver, assembler = sending(), radcom.receiver(WAVEFORM), radcom.file_assembler("got")
    air = simulation.multipath_channel(WAVEFORM, 35, "tdl-d", doppler_hz=5, clock_offset_ppm=20)
    rig.top.connect(rig.head, air, receiver)
    rig.top.msg_connect(receiver, "pdus", assembler, "pdus")

    def check():
        assert Path("got").read_bytes() == MESSAGE

    return rig, lambda: receiver.counts()["packets"] // 16, check


def link_stages():
    framer, deframer = radcom.framer(WAVEFORM), radcom.deframer(WAVEFORM)
    framer.send_file("message", repeat=True)
    rig = Rig(radcom.pulse_modulator(WAVEFORM), [framer])
    stages = radcom.synchronizer, radcom.correlator_bank, radcom.hungarian_demodulator
    rig.top.connect(rig.head, *(stage(WAVEFORM) for stage in stages), deframer)

    def check():
        assert deframer.counts()["crc_failures"] == 0

    return rig, lambda: deframer.counts()["packets"] // 4, check


def bare_chain():
    source, sink = blocks.vector_source_b([0xFF], True), blocks.vector_sink_b()
    rig = Rig(radcom.pulse_modulator(WAVEFORM), [source, radcom.symbol_mapper(WAVEFORM)])
    fading = simulation.fading_channel(WAVEFORM, theory.Channel.rician(10), 60, pulses_per_fade=3)
    stages = radcom.correlator_bank, radcom.hungarian_demodulator, radcom.symbol_demapper
    rig.top.connect(rig.head, fading, *(stage(WAVEFORM) for stage in stages), sink)

    def check():
        assert set(sink.data()) == {0xFF}

    return rig, lambda: len(sink.data()) // 1000, check


def radar_to_files():
    rig, radar = sending(), radcom.radar(WAVEFORM, **RADAR)
    files, tables = radcom.radar_file_sink("radar"), rig.tables(radar)
    rig.top.connect(rig.head, radar)
    rig.top.connect(rig.head, echo_block(), (radar, 1))
    radar.connect_to(rig.top, files)

    def check():
        check_target(tables())
        rows = len(Path("radar/detections.csv").read_text().splitlines()) - 1
        # A stop can fall between an interval's messages, or between their readers.
        assert abs(rows - len(tables())) <= 2 and abs(len(np.load("radar/maps.npy")) - rows) <= 2

    return rig, lambda: len(tables()) // 2, check


def map_of_a_scene():
    rig, mapper = sending(), radcom.delay_doppler(WAVEFORM, **RADAR)
    scene = simulation.Scene([simulation.Target(RANGE_M, -20, snr_db=0)], radio="b210")
    rig.top.connect(rig.head, mapper)
    rig.top.connect(rig.head, simulation.scene_simulator(scene, waveform=WAVEFORM), (mapper, 1))
    store = rig.messages(mapper, "maps")

    def check():
        for found in map(radcom.Map.from_pdu, map(store.get_message, range(store.num_messages()))):
            row, column = np.unravel_index(found.power.argmax(), found.power.shape)
            assert found.range_rate_mps[row] == pytest.approx(-20, abs=3)
            assert found.range_m[column] == pytest.approx(RANGE_M, abs=120)

    return rig, lambda: store.num_messages() // 2, check


def recording():
    with recordings.Writer("ramp", waveform=WAVEFORM) as writer:
        writer.write(np.arange(50_000))
    rig, monitor = Rig(recordings.source("ramp", repeat=True)), radios.receive_monitor(2e6)
    sink, twin = recordings.sink("copy", waveform=WAVEFORM), blocks.vector_sink_c()
    rig.top.connect(rig.head, monitor, sink)
    rig.top.connect(monitor, twin)

    def check():
        copy = recordings.Recording("copy")
        assert copy.samples == sink.samples and copy.waveform() == WAVEFORM
        steps = np.diff(copy.read(0, copy.samples)[0].real) % 50_000
        assert np.count_nonzero(steps != 1) <= 2

    return rig, lambda: sink.samples // 100_000, check


def datagrams():
    ours = socket.socket(type=socket.SOCK_DGRAM)
    ours.bind(("127.0.0.1", 0))
    source, sink = radios.udp_source(0), radios.udp_sink(ours.getsockname()[1])
    sender, receiver = radcom.transmitter(WAVEFORM), radcom.receiver(WAVEFORM)
    rig = Rig(sender)
    rig.top.connect(rig.head, receiver)
    rig.top.msg_connect(source, "pdus", sender, "pdus")
    rig.top.msg_connect(receiver, "pdus", sink, "pdus")
    rig.at_end = source.finish

    def count():
        ours.sendto(b"datagram", source.address)
        return sink.counts()["datagrams"]

    def check():
        with ours:
            assert ours.recv(100) == b"datagram"

    return rig, count, check


def aligner():
    rig, radar = sending(), radcom.radar(WAVEFORM, **RADAR)
    block, tables = radios.radio_aligner(WAVEFORM, timed=False), rig.tables(radar)
    rig.top.connect(
        rig.head, block, echo_block(), blocks.delay(8, 333), blocks.copy(8), cable := Cable()
    )
    rig.top.connect(cable.far_end, (block, 1))
    rig.top.connect((block, 1), radar)
    rig.top.connect((block, 2), (radar, 1))
    rig.at_end = cable.finish
    return rig, lambda: len(tables()) // 2, lambda: check_target(tables())


def listening_radio():
    rig, radar = sending(), radcom.radar(WAVEFORM, **RADAR)
    target = simulation.Target(RANGE_M, RANGE_RATE_MPS / 4, snr_db=0)
    site = simulation.second_site(WAVEFORM, simulation.Scene([target]), 200, clock_offset_ppm=5)
    listener, tables = radcom.bistatic_receiver(WAVEFORM), rig.tables(radar)
    rig.top.connect(rig.head, site, listener, radar)
    rig.top.connect((listener, 1), (radar, 1))

    def check():
        for table in tables():
            range_m, rate = site.scene.targets[0].state(0)
            assert table["range_rate_mps"] == pytest.approx([rate], abs=1)
            assert table["range_m"] == pytest.approx([range_m], abs=50)
        assert listener.counts()["trains"] == 2 and listener.counts()["packets"]

    return rig, lambda: len(tables()) // 8, check


class Cable(gr.sync_block):
    """A sink and a source joined outside the flowgraph, which may hold no loop."""

    def __init__(self):
        gr.sync_block.__init__(self, "cable", [np.complex64], None)
        self.far_end = FarEnd()

    def finish(self):
        self.far_end.finished = True

    def work(self, inputs, outputs):
        self.far_end.pieces.append(inputs[0].copy())
        return len(inputs[0])


class FarEnd(gr.sync_block):
    def __init__(self):
        gr.sync_block.__init__(self, "far_end", None, [np.complex64])
        self.start()

    def start(self):
        self.pieces, self.finished = [], False
        return True

    def work(self, inputs, outputs):
        while not self.pieces:
            time.sleep(0.002)
            self.waits = getattr(self, "waits", 0) + 1
            if self.finished or self.waits % 10 == 0:
                return -1 if self.finished else 0
        count = min(len(outputs[0]), len(self.pieces[0]))
        outputs[0][:count] = self.pieces[0][:count]
        self.pieces[0] = self.pieces[0][count:]
        if not len(self.pieces[0]):
            self.pieces.pop(0)
        return count


def displays():
    from gnuradio.radcom import gui

    rig, radar = sending(), radcom.radar(WAVEFORM, channels=2, **RADAR)
    echo = echo_block()
    rig.top.connect(rig.head, radar)
    rig.top.connect(rig.head, echo, (radar, 1))
    rig.top.connect(echo, (radar, 2))
    rig.top.connect(rig.head, pulses := gui.time_frequency_sink(WAVEFORM))
    shown = {
        "maps": gui.delay_doppler_sink(),
        "tracks": gui.plan_view_sink(),
        "spectrograms": gui.spectrogram_sink(),
    }
    for port, display in shown.items():
        rig.top.msg_connect(radar, port, display, port)
    status = gui.status_display([radar])

    def count():
        return min(len(d._waiting[port]) + d._passed_over[port] for port, d in shown.items()) // 2

    def check():
        for display in (*shown.values(), pulses, status):
            display._refresh()
        assert not any(display.bad_messages for display in shown.values())
        assert len(shown["tracks"]._tracks) == 1 and pulses._view.image.image is not None
        assert status.readings["Radar intervals"] != "0"

    return rig, count, check


RIGS = [link, link_stages, bare_chain, radar_to_files, map_of_a_scene, recording, datagrams]
RIGS += [aligner, listening_radio, displays]


def wait_for(count, more=2):
    wanted, deadline = count() + more, time.monotonic() + 60
    while count() < wanted:
        assert time.monotonic() < deadline, "the blocks have stopped working"
        time.sleep(0.01)


def interrupt(rig, how):
    if how == "lock":
        rig.top.lock()
        rig.top.unlock()
        return
    if how == "restart":
        rig.top.stop()
    else:
        rig.head.set_length(0)
        getattr(rig, "at_end", lambda: None)()
    rig.top.wait()
    rig.head.set_length(2**62)
    rig.head.reset()
    rig.top.start()


@pytest.mark.parametrize("how", ["lock", "restart", "second run"])
@pytest.mark.parametrize("make", RIGS, ids=lambda make: make.__name__)
def test_blocks_carry_on(make, how, qt_application):
    rig, count, check = make()
    rig.top.start()
    try:
        wait_for(count)
        interrupt(rig, how)
        wait_for(count)
    finally:
        rig.top.stop()
        rig.top.wait()
    check()


def test_every_public_block_is_in_a_rig(qt_application):
    """radios.station needs a peer and a clock, so tests/radio/test_station_block.py has its rig."""
    from gnuradio.radcom import gui

    source = Path(__file__).read_text(encoding="utf-8")
    for module in (radcom, simulation, radios, recordings, gui):
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isclass(member) and (
                hasattr(member, "to_basic_block") or issubclass(member, gr.hier_block2)
            ):
                assert f"{module.__name__.split('.')[-1]}.{name}" in source


def test_a_transceiver_through_three_locks_and_a_restart():
    content = np.random.default_rng(2).bytes(30_000)
    Path("message").write_bytes(content)
    rig = Rig(radcom.file_transmitter(WAVEFORM, "message"))
    receiver, assembler = radcom.receiver(WAVEFORM), radcom.file_assembler("got")
    radar, files, echo = radcom.radar(WAVEFORM, **RADAR), radcom.radar_file_sink("r"), echo_block()
    recorder = recordings.sink("echo", waveform=WAVEFORM)
    rig.top.connect(rig.head, radar)
    rig.top.connect(rig.head, echo, (radar, 1))
    rig.top.connect(echo, receiver)
    rig.top.connect(echo, recorder)
    rig.top.msg_connect(receiver, "pdus", assembler, "pdus")
    radar.connect_to(rig.top, files)
    rig.top.start()
    try:
        for how in ("lock", "lock", "restart", "lock"):
            wait_for(lambda: assembler.report()["packets"], 15)
            interrupt(rig, how)
        wait_for(lambda: int(assembler.complete) * time.monotonic_ns(), 1)
    finally:
        rig.top.stop()
        rig.top.wait()

    assert Path("got").read_bytes() == content
    rows = np.genfromtxt("r/detections.csv", delimiter=",", names=True)
    assert len(rows) > 50 and len(set(rows["interval"])) == len(rows)
    check_target(rows[:, np.newaxis])
    # The recording alone gives the file again.
    top, again = gr.top_block(), radcom.file_assembler("again")
    top.connect(recordings.source("echo"), replay := radcom.receiver(WAVEFORM))
    top.msg_connect(replay, "pdus", again, "pdus")
    radcom.run(top)
    assert recordings.Recording("echo").samples == recorder.samples
    assert again.report()["bytes_lost"] <= 256


def test_the_waveform_is_the_only_setting():
    waveform = radcom.Waveform(pri=300, samp_rate=10e6, center_freq=2.4e9)
    top, head = gr.top_block(), blocks.head(8, 3_000_000)
    scene = simulation.Scene([simulation.Target(400, -20, snr_db=0)], leakage_db=40)
    receiver, radar = radcom.receiver(waveform), radcom.radar(waveform)
    top.connect(radcom.file_transmitter(waveform, "message"), head, radar)
    top.connect(head, echo := simulation.scene_simulator(scene, waveform=waveform), (radar, 1))
    top.connect(echo, receiver)
    top.connect(echo, recordings.sink("echo", waveform=waveform))
    top.msg_connect(receiver, "pdus", radcom.file_assembler("got"), "pdus")
    top.msg_connect(radar, "detections", store := blocks.message_debug(), "store")
    radcom.run(top)
    assert Path("got").read_bytes() == MESSAGE
    assert recordings.Recording("echo").waveform() == waveform
    [found] = radcom.table_from_pdu(store.get_message(0))
    assert found["range_m"] == pytest.approx(400 - 20 * found["time_s"], abs=1)
    assert found["range_rate_mps"] == pytest.approx(-20, abs=0.05)
