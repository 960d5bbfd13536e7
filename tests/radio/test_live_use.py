"""Datagrams across the radio, the status line, and tracks as they come."""

import json
import re
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
import virtual_radio
from gnuradio import blocks, gr
from gnuradio.radcom import radios
from virtual_radio import RANGE_M, RANGE_RATE_MPS

SIZES = [1, 2, 3, 255, 256, 257, 1471, 1472, *np.random.default_rng(0).integers(1, 1473, 140)]


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("udp")
    command = [sys.executable, Path(__file__).with_name("datagrams_on_device.py"), *SIZES]
    home = {"XDG_CONFIG_HOME": str(folder)}
    done = virtual_radio.run(command, 240, cwd=folder, env=home, loopback=True, module_path=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) | {"out": folder / "out"}


def test_datagrams_cross_whole_and_in_order_on_loopback_alone(crossing):
    assert (crossing["status"], crossing["identical"]) == (0, True)
    assert f"0100007F:{5000:04X}" in crossing["bound"]
    report = json.loads((crossing["out"] / "report.json").read_text())
    for end in ("udp_in", "udp_out"):
        assert (report[end]["datagrams"], report[end]["bytes"]) == (len(SIZES), sum(SIZES))
    assert (report["udp_in"]["dropped"], report["udp_out"]["lost_bytes"]) == (1, 0)
    assert not (crossing["out"] / "received.bin").exists()


def test_meanwhile_one_track_comes_as_json_lines(crossing):
    rows = [json.loads(line) for line in crossing["lines"]]
    assert len(rows) == len(virtual_radio.read_table(crossing["out"] / "tracks.csv")) > 10
    assert {row["id"] for row in rows} == {1}
    for row in rows:
        truth = RANGE_M + RANGE_RATE_MPS * (0.2 + row["time_s"])
        assert row["range_m"] == pytest.approx(truth, abs=4)
        assert row["range_rate_mps"] == pytest.approx(RANGE_RATE_MPS, abs=0.05)


def test_a_terminal_gets_a_status_line_and_then_the_summary(crossing):
    status = r"\d+ s  level 0\.\d\d  faults 0  sent \d+  received \d+  tracks 1  dropped 1\r"
    assert re.search(status, crossing["terminal"])
    assert f"UDP out:   {len(SIZES)} datagram(s)" in crossing["terminal"]


def test_a_radar_that_is_too_slow_gives_way_to_the_link(radio):
    file = radio.file(20_000)
    slow = "--samp-rate", "10M", "--delays", "4096", "--pulses", "256", "--threads", "1"
    report = radio(*slow, "--live", "on", "--duration", "0.4", "--input", file)
    assert radio.received() == file.read_bytes()
    assert report["radar"]["skipped_intervals"] > 0 < report["radar"]["intervals"]
    assert any("skipped" in warning for warning in report["warnings"])


def test_more_than_the_link_carries_is_dropped_and_counted(tmp_path):
    program = """
import json, socket
from gnuradio import radcom
from gnuradio.radcom import radios
radio = radios.open_radio("type=radcom_virtual", radcom.Waveform(pri=256, samp_rate=1e6), "tx")
run = radios.Transceiver(radio, "out", udp_in=5000)
sender, unsent = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), [bytes(1472)] * 400
def flood():
    taken = run.status()["udp_in"]
    if taken["datagrams"] == 400 - len(unsent):
        for _ in range(min(40, len(unsent))):
            sender.sendto(unsent.pop(), ("127.0.0.1", 5000))
    return taken["datagrams"] == 400 and taken["waiting"] * 1472 <= 2**17
print(json.dumps(run.run(flood)))
"""
    done = virtual_radio.run([sys.executable, "-c", program], cwd=tmp_path, loopback=True)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout.splitlines()[-1])
    taken = report["udp_in"]
    assert taken["dropped"] == taken["full_queue"] > 100
    assert taken["dropped"] + taken["waiting"] + report["transmitter"]["packets"] == 400
    assert 2**16 < taken["waiting"] * 1472 <= 2**17


def test_the_blocks_count_what_the_socket_and_the_air_lose():
    source, store, top = radios.udp_source(0), blocks.message_debug(), gr.top_block()
    top.msg_connect(source, "pdus", store, "store")
    source._port.set_buffer(4096)
    sink = radios.udp_sink(source.address[1])
    for offset in [*range(500, 5500, 100), 5800, 0]:
        fields = pmt.to_pmt({"offset": offset})
        sink._forward(pmt.cons(fields, pmt.init_u8vector(100, [7] * 100)))
    assert sink.counts() == {"datagrams": 52, "bytes": 5200, "lost_bytes": 300, "unsent": 0}
    with pytest.raises(OSError, match="Cannot listen on 127.0.0.1"):
        radios.udp_source(source.address[1])

    top.start()
    deadline = time.monotonic() + 30
    while not source.counts()["socket_drops"] and time.monotonic() < deadline:
        time.sleep(0.05)
        sink._socket.sendto(b"", source.address)  # the count of drops comes with a later datagram
    top.stop()
    top.wait()
    counts = source.counts()
    assert 0 < counts["datagrams"] < 52 <= counts["datagrams"] + counts["socket_drops"]
