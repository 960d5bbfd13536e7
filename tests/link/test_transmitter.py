import gc
import socket
import threading
import time
import weakref
import zlib
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, network, pdu, radcom
from gnuradio.radcom import _flowgraph, limits, recordings
from link_bench import DEFAULT, PRI, Reception, random_packets, run_chain, transmit
from scipy import stats


def byte_pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def first_samples(transmitter, count):
    return np.array(run_chain(transmitter, blocks.head(8, count)).data())


def test_idle_pulses_are_seeded_codewords_that_never_repeat():
    first, again, other = (
        first_samples(radcom.transmitter(DEFAULT, PRI, seed=seed), 500 * PRI) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    pulses = first.reshape(-1, PRI)
    np.testing.assert_allclose(abs(pulses), np.tile(np.arange(PRI) < 128, (500, 1)), atol=1e-6)
    indices = {
        DEFAULT.decode(*pulse) for pulse in zip(*DEFAULT.demodulate(pulses[:, :128]), strict=True)
    }
    assert len(indices) == 500 and max(indices) < 2**31
    assert Reception(first).counts["headers"] == 0


def test_zero_bytes_give_ever_new_pulses():
    payloads = transmit([bytes(256)] * 3, pri=0).reshape(3, -1, 128)[:, 16:].reshape(-1, 128)
    assert len({pulse.tobytes() for pulse in payloads}) == len(payloads)


@pytest.mark.parametrize("pri", [0, PRI])
def test_each_burst_decodes_with_no_sample_after_it(pri):
    transmitter, receiver = (
        radcom.transmitter(DEFAULT, pri, idle=False),
        radcom.receiver(DEFAULT, pri),
    )
    arrived = threading.Semaphore(0)
    flowgraph, air = gr.top_block(), blocks.vector_sink_c()
    sink = _flowgraph.message_sink(lambda _: arrived.release())
    flowgraph.connect(transmitter, receiver)
    flowgraph.connect(transmitter, air)
    flowgraph.msg_connect(receiver, "pdus", sink, "in")
    flowgraph.start()
    try:
        for _ in range(2):
            transmitter.send(b"x")
            assert arrived.acquire(timeout=30)
    finally:
        transmitter.finish()
        flowgraph.wait()
    burst = len(air.data()) // 2
    assert [(str(tag.key), tag.offset) for tag in air.tags()] == [
        ("tx_sob", 0),
        ("tx_eob", burst - 1),
        ("tx_sob", burst),
        ("tx_eob", 2 * burst - 1),
    ]


def test_a_finite_source_of_pdus_loses_nothing_and_ends():
    packets = random_packets(300, 20)
    flowgraph, pdus = gr.top_block(), []
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    transmitter, receiver = radcom.transmitter(DEFAULT, idle=False), radcom.receiver(DEFAULT)
    sink = _flowgraph.message_sink(pdus.append)
    source = blocks.vector_source_b(list(b"".join(packets)))
    flowgraph.connect(source, blocks.stream_to_tagged_stream(1, 1, 20, "length"), to_pdus)
    flowgraph.msg_connect(to_pdus, "pdus", transmitter, "pdus")
    flowgraph.connect(transmitter, receiver)
    flowgraph.msg_connect(receiver, "pdus", sink, "in")
    flowgraph.run()
    assert [bytes(pmt.u8vector_elements(pmt.cdr(one))) for one in pdus] == packets


def test_bad_pdus_and_a_full_queue_are_counted():
    framer = radcom.framer(DEFAULT, queue_bytes=1000)
    bad = [
        pmt.PMT_T,
        pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [0])),
        byte_pdu(b""),
        byte_pdu(bytes(65536)),
        byte_pdu(b"abc", offset=-1),
        byte_pdu(b"abc", offset=8, transfer_size=10),
    ]
    for message in bad + [byte_pdu(bytes(400), offset=7)] * 5:
        framer._post(pmt.intern("pdus"), message)
    framer.finish()
    result = Reception(run_chain(framer, radcom.pulse_modulator(DEFAULT, PRI)).data())
    assert [found["offset"] for found in result.metadata] == [7, 7]
    assert (framer.counts()["bad_pdus"], framer.counts()["full_queue"]) == (len(bad), 3)


def test_send_waits_for_room_and_then_gives_up():
    transmitter = radcom.transmitter(DEFAULT, queue_bytes=1)
    transmitter.send(b"one packet always fits")
    with pytest.raises(TimeoutError):
        transmitter.send(b"the second does not", timeout_s=0.01)
    with pytest.raises(ValueError, match="length"):
        radcom.transmitter(DEFAULT).send(b"")


def test_the_published_limits_are_the_framers():
    *others, last = limits.CHOICES["fec"]
    with pytest.raises(ValueError, match=f"fec must be {', '.join(others)} or {last}, not turbo"):
        radcom.framer(DEFAULT, fec="turbo")
    with pytest.raises(ValueError, match="from {} to {},".format(*limits.RANGES["packet_size"])):
        radcom.framer(DEFAULT).frame_pulses(0)


def test_a_file_that_changes_while_it_is_sent_never_ends_as_whole(tmp_path):
    (tmp_path / "file").write_bytes(bytes(100_000))
    flowgraph, sender = gr.top_block(), radcom.file_transmitter(DEFAULT, tmp_path / "file", 50_000)
    (tmp_path / "file").write_bytes(bytes(99_999) + b"x")
    flowgraph.connect(sender, blocks.null_sink(8))
    with pytest.raises(RuntimeError, match="changed while it was being sent"):
        radcom.run(flowgraph)
    assert sender.counts()["packets"] == 1


def test_files_that_differ_only_at_their_end_get_different_ids(tmp_path):
    def first_id(content):
        (tmp_path / "file").write_bytes(content)
        sender = radcom.file_transmitter(DEFAULT, tmp_path / "file", pri=PRI)
        return Reception(first_samples(sender, 100 * PRI)).metadata[0]["transfer_id"]

    contents = [bytes(1 << 21) + end for end in (b"A", b"B")]
    assert list(map(first_id, contents)) == [zlib.crc32(one) & 0xFFFF for one in contents]


def test_a_restart_sends_again_what_the_buffers_held(tmp_path):
    (content,) = random_packets(1, 6000)
    (tmp_path / "file").write_bytes(content)
    sender = radcom.file_transmitter(DEFAULT, tmp_path / "file", finish=True, pri=PRI)
    flowgraph, head, air = gr.top_block(), blocks.head(8, 100_001), blocks.vector_sink_c()
    flowgraph.connect(sender, head, air)
    flowgraph.run()
    head.set_length(10**9)
    flowgraph.run()
    result = Reception(air.data())
    parts = dict(zip((found["offset"] for found in result.metadata), result.packets, strict=True))
    assert b"".join(part for _, part in sorted(parts.items())) == content
    assert sender.counts()["bytes"] == len(content)


def test_a_second_run_sends_only_what_was_queued_for_it(tmp_path):
    (tmp_path / "file").write_bytes(b"first")
    sender = radcom.file_transmitter(DEFAULT, tmp_path / "file", finish=True, pri=PRI)
    with pytest.raises(ValueError, match="told to finish"):
        sender.send(b"too late")
    flowgraph, air = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(sender, air)
    flowgraph.run()
    sender.send(b"second")
    sender.finish()
    flowgraph.run()
    assert Reception(air.data()).packets == [b"first", b"second"]
    assert sender.counts()["pulses"] * PRI == len(air.data())


def test_ldpc_pulses_use_every_tone_and_phase_evenly_whatever_the_data():
    waveform = radcom.Waveform(11, 3)
    pulses = transmit([bytes(8000)], waveform, 0, "ldpc").reshape(-1, waveform.samples_per_pulse)
    orders, phases = waveform.demodulate(pulses[40:])
    # Pairs of tones at each distance, since their differences make the radar's sidelobes.
    for first, second in ((0, 1), (3, 7), (7, 8), (9, 10)):
        pairs = np.bincount(11 * orders[:, first] + orders[:, second], minlength=121)
        assert stats.chisquare(pairs[~np.eye(11, dtype=bool).ravel()]).pvalue > 1e-3
        assert stats.chisquare(np.bincount(3 * phases[:, first] + phases[:, second])).pvalue > 1e-3


def test_a_slow_subscriber_slows_the_receiver_down():
    packets, backlog = random_packets(1500, 1), []
    flowgraph, receiver = gr.top_block(), radcom.receiver(DEFAULT)

    def take(_):
        backlog.append(sink.nmsgs(pmt.intern("in")))
        time.sleep(0.5 if len(backlog) == 1 else 0)

    sink = _flowgraph.message_sink(take)
    flowgraph.connect(blocks.vector_source_c(transmit(packets, pri=0)), receiver)
    flowgraph.msg_connect(receiver, "pdus", sink, "in")
    flowgraph.run()
    assert len(backlog) == 1500 and max(backlog) <= 256


def test_datagrams_cross_between_stock_socket_pdu_blocks():
    with (
        socket.socket(type=socket.SOCK_DGRAM) as user,
        socket.socket(type=socket.SOCK_DGRAM) as probe,
    ):
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
        probe.close()
        server = network.socket_pdu("UDP_SERVER", address[0], str(address[1]), 1500)
        transmitter, receiver = radcom.transmitter(DEFAULT, PRI), radcom.receiver(DEFAULT, PRI)
        flowgraph = gr.top_block()
        flowgraph.msg_connect(server, "pdus", transmitter, "pdus")
        flowgraph.connect(transmitter, receiver)
        flowgraph.msg_connect(receiver, "pdus", server, "pdus")
        flowgraph.start()
        try:
            user.settimeout(30)
            for packet in random_packets(5, 1200):
                user.sendto(packet, address)
                assert user.recv(2000) == packet
        finally:
            flowgraph.stop()
            flowgraph.wait()


def test_finished_flowgraphs_give_their_buffers_back():
    def mappings():
        Reception(transmit([b"x"]))
        gc.collect()
        lines = Path("/proc/self/maps").read_text().splitlines()
        return sum(line.split()[1].endswith("s") for line in lines)

    before = mappings()
    assert max(mappings() for _ in range(3)) <= before


def test_python_blocks_live_exactly_as_long_as_their_flowgraph(tmp_path):
    (tmp_path / "sent").write_bytes(b"abc" * 200)
    flowgraph, receiver = gr.top_block(), radcom.receiver(DEFAULT)
    sender = radcom.file_transmitter(DEFAULT, tmp_path / "sent", finish=True)
    unnamed = [recordings.sink(tmp_path / "air", 1e6), radcom.file_assembler(tmp_path / "got")]
    flowgraph.connect(sender, unnamed[0])
    flowgraph.connect(sender, receiver)
    flowgraph.msg_connect(receiver, "pdus", unnamed[1], "pdus")
    unnamed = [weakref.ref(block) for block in unnamed]
    gc.collect()
    assert all(reference() for reference in unnamed)
    flowgraph.run()
    assert (tmp_path / "got").read_bytes() == b"abc" * 200
    del flowgraph
    gc.collect()
    gc.collect()
    assert not any(reference() for reference in unnamed)
