"""Which packets the assembler believes, and what it leaves on the disk."""

import hashlib
import os
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom

DATA = np.random.default_rng(0).bytes(4000)
EVERY = range(8)
OTHER = DATA[:2000] + DATA[:2000]


@pytest.fixture(autouse=True)
def in_tmp_path(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def pdu(data, offset, size=None, check=None):
    metadata = pmt.make_dict()
    for key, value in {"offset": offset, "transfer_size": size, "transfer_check": check}.items():
        if value is not None:
            metadata = pmt.dict_add(metadata, pmt.intern(key), pmt.from_uint64(value))
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


def packets(data, numbers=EVERY, check=None):
    return [pdu(data[500 * n : 500 * n + 500], 500 * n, len(data), check) for n in numbers]


class Bench:
    """An assembler in a flowgraph that runs once for each call."""

    def __init__(self, path="got", **options):
        self.top, self.assembler = gr.top_block(), radcom.file_assembler(path, **options)
        self.symbols = blocks.vector_source_b([])
        receiver = radcom.receiver(radcom.Waveform())
        self.top.connect(self.symbols, radcom.pulse_modulator(radcom.Waveform()), receiver)
        self.top.msg_connect(receiver, "pdus", self.assembler, "pdus")

    def __call__(self, pdus):
        for each in pdus:
            self.assembler.to_basic_block()._post(pmt.intern("pdus"), each)
        self.top.run()
        return self.assembler.report()


def test_the_file_is_in_place_after_each_run_and_the_next_fills_it():
    bench = Bench()
    assert bench(packets(DATA, [0, 1, 5]))["lost"] == [(1000, 2500), (3000, 4000)]
    assert Path("got").read_bytes() == DATA[:1000] + bytes(1500) + DATA[2500:3000] + bytes(1000)
    report = bench(packets(DATA))
    assert (report["whole"], report["repeats"], os.listdir()) == (True, 3, ["got"])
    Path("got").rename("first")
    assert bench(packets(OTHER))["complete"]
    assert (Path("first").read_bytes(), Path("got").read_bytes()) == (DATA, OTHER)
    bench.assembler.close()
    assert bench(packets(DATA))["too_late"] == 8


def test_no_packet_is_said_and_a_failure_stores_nothing(capfd):
    bench = Bench()
    bench([])
    assert "got: no packet has arrived" in "".join(capfd.readouterr()) and not os.listdir()
    bench.symbols.set_data([99] * 16)
    bench(packets(DATA, [0]))
    assert not os.listdir()
    bench.symbols.set_data([])
    assert bench(packets(DATA))["complete"] and Path("got").read_bytes() == DATA


@pytest.mark.parametrize(("lost", "heard"), [(4, EVERY), (7, EVERY), (7, [0, 1, 7])])
def test_two_files_of_one_id_and_size_do_not_merge(lost, heard):
    first = packets(DATA, [number for number in EVERY if number != lost])
    report = Bench()(first + packets(OTHER, heard) + packets(OTHER))
    assert not report["complete"] and report["conflicts"]
    assert report["lost"] == [(500 * lost, 500 * lost + 500)]
    assert Path("got").read_bytes() == DATA[: 500 * lost] + bytes(500) + DATA[500 * lost + 500 :]


def test_a_whole_file_is_not_spoiled_by_the_next():
    assert Bench()(packets(DATA, range(7)) + packets(DATA) + packets(OTHER))["complete"]
    assert Path("got").read_bytes() == DATA


def test_the_whole_files_check_parts_transfers_and_is_verified():
    check = int.from_bytes(hashlib.blake2b(DATA, digest_size=8).digest(), "big")
    report = Bench()(
        packets(DATA, range(4), check) + packets(OTHER, check=1) + packets(DATA, check=check)
    )
    assert (report["verified"], report["other_transfers"]) == (True, {0: 8})
    report = Bench()(packets(OTHER, check=check))
    assert (report["verified"], report["complete"], report["whole"]) == (False, False, False)


def test_a_late_receiver_keeps_what_it_hears_in_its_place():
    size = 40 << 20
    late = [pdu(DATA, offset, size) for offset in (17 << 20, (39 << 20) - 4000, 39 << 20, 0)]
    report = Bench()(late)
    assert (report["packets"], report["beyond_limit"], report["file_size"]) == (3, 1, size)
    content = Path("got").read_bytes()
    assert all(content[at : at + 4000] == DATA for at in (0, 17 << 20, 39 << 20))


def test_forged_offsets_take_no_more_disk_than_allowed():
    scattered = [pdu(b"x", (1 << 28) - 8192 * n, 2**40 - 2) for n in range(500)]
    assert Bench(max_missing=100_000)(scattered)["beyond_limit"] > 450
    assert Path("got").stat().st_blocks * 512 < 200_000
    report = Bench(max_missing=100)([pdu(DATA, 2**62, 2**63)])
    assert (report["file_offset"], Path("got").read_bytes()[:4000]) == (2**62, DATA)
    assert Path("got").stat().st_size == 100 + 16 * 4000


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (
            [packets(DATA, [0, 2, 3]), packets(DATA, [1, 5])],
            DATA[:2000] + bytes(500) + DATA[2500:3000] + bytes(1000),
        ),
        ([[pdu(b"ab", 2**30), pdu(b"cd", 2**30 + 4)], [pdu(b"e", 2**30 + 6)]], b"ab\0\0cde"),
    ],
    ids=["file", "stream joined late"],
)
def test_a_pipe_gets_the_bytes_in_order(runs, expected):
    os.mkfifo("pipe")
    got = []
    reader = threading.Thread(target=lambda: got.append(Path("pipe").read_bytes()), daemon=True)
    reader.start()
    bench = Bench("pipe")
    for pdus in runs:
        bench(pdus)
    bench.assembler.close()
    reader.join(60)
    assert got == [expected]
