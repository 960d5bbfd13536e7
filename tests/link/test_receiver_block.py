"""The receiver and its chain of stages as blocks: runs, ports, status and warnings."""

import subprocess
import sys

import link_channels as channels
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from link_bench import DEFAULT, PRI, Reception, array_source, random_packets, transmit


def stored(store):
    return [pmt.cdr(store.get_message(number)) for number in range(store.num_messages())]


def stage_chain(flowgraph, sources, store):
    synchronizer = radcom.synchronizer(DEFAULT, PRI, len(sources))
    bank, deframer = radcom.correlator_bank(DEFAULT, len(sources)), radcom.deframer(DEFAULT)
    for antenna, source in enumerate(sources):
        flowgraph.connect(source, (synchronizer, antenna), (bank, antenna))
    flowgraph.connect(bank, radcom.hungarian_demodulator(DEFAULT), deframer)
    flowgraph.msg_connect(deframer, "pdus", store, "store")
    return synchronizer


def one_block(flowgraph, sources, store):
    receiver = radcom.receiver(DEFAULT, PRI, len(sources))
    for antenna, source in enumerate(sources):
        flowgraph.connect(source, (receiver, antenna))
    flowgraph.msg_connect(receiver, "pdus", store, "store")
    return receiver


@pytest.mark.parametrize("fec", ["rs", "ldpc"])
@pytest.mark.parametrize(("spread_ns", "antennas"), [(0, 2), (300, 1), (300, 2)])
def test_the_stage_chain_follows_fading_too(fec, spread_ns, antennas):
    rng, packets = np.random.default_rng(3), random_packets(8)
    sent = transmit(packets, fec=fec)
    rows = [channels.fade(sent, rng, len(packets), "A", spread_ns, 300) for _ in range(antennas)]
    flowgraph, store = gr.top_block(), blocks.message_debug()
    stage_chain(flowgraph, [array_source(channels.add_noise(row, rng, 35)) for row in rows], store)
    flowgraph.run()
    assert [bytes(pmt.u8vector_elements(each)) for each in stored(store)] == packets


@pytest.mark.parametrize("build", [one_block, stage_chain])
def test_each_run_is_a_new_stream_and_the_counts_go_on(build):
    sent = transmit(random_packets(3, 20))
    source = blocks.vector_source_c(sent[: -2 * PRI])
    flowgraph, store = gr.top_block(), blocks.message_debug()
    block = build(flowgraph, [source], store)
    for run in range(1, 6):
        source.rewind()
        flowgraph.run()
        counts = block.counts()
        assert (counts["headers"], counts["cut_frames"]) == (3 * run, run)
        assert counts["samples"] == run * (len(sent) - 2 * PRI)
    assert block.counts().get("packets", 10) == 10


@pytest.mark.parametrize("taps", [[1], [1, 0, 0, 0.5j]])
def test_the_constellation_is_on_the_unit_circle(taps):
    rng = np.random.default_rng(0)
    received = 7j * channels.add_noise(np.convolve(transmit([bytes(200)]), taps), rng, 45)
    flowgraph, store = gr.top_block(), blocks.message_debug()
    receiver = radcom.receiver(DEFAULT, PRI)
    flowgraph.connect(array_source(received), receiver)
    flowgraph.msg_connect(receiver, "constellation", store, "store")
    flowgraph.run()
    (points,) = (np.array(pmt.c32vector_elements(each)) for each in stored(store))
    assert len(points) == 8 * 53
    assert np.mean(points**4) == pytest.approx(1, abs=0.05)


def test_status():
    rng, slow = np.random.default_rng(0), radcom.Waveform(samp_rate=100e3)
    assert radcom.receiver(slow).status() == {"hearing": False, "snr_db": None, "notched_hz": 0}
    sent = transmit(random_packets(2, 300))
    for silence_s, hearing in ((0.9, True), (1.1, False)):
        received = channels.add_noise(np.pad(sent, (0, int(silence_s * 100e3))), rng, 26)
        result = Reception(received, slow)
        assert result.status["hearing"] is hearing
        assert result.status["snr_db"] == pytest.approx(26, abs=0.3)
        assert result.counts["bytes"] == 600


WARNINGS = """
from gnuradio import analog, blocks, gr, radcom
waveform = radcom.Waveform()
for name, pri, noise, quiet in [("wrong", 300, 0, False), ("weak", 256, 1.4, False),
                                ("right", 256, 0, False), ("quiet", 300, 0, True)]:
    print(f"case {name}:", flush=True)
    transmitter, adder = radcom.transmitter(waveform, 256, idle=False), blocks.add_cc()
    transmitter.send(bytes(2000))
    transmitter.finish()
    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, adder, radcom.receiver(waveform, pri, quiet=quiet))
    flowgraph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, noise, 1), (adder, 1))
    flowgraph.run()
"""


def test_a_run_with_no_packet_says_why():
    # In a process of its own, since GNU Radio's logger holds on to the first standard output.
    log = subprocess.check_output(
        [sys.executable, "-c", WARNINGS], stderr=subprocess.STDOUT, text=True, timeout=120
    )
    _, wrong, weak, right, quiet = log.split("case ")
    assert "waveform or period" in wrong
    assert "pri 300" in wrong
    assert "stronger signal" in weak
    assert "no packet" not in right + quiet
