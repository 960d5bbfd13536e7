"""Frame format 2 from end to end: every size of codeword, many waveforms, and forged headers."""

import frame_reference as reference
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import _flowgraph
from link_bench import (
    DEFAULT,
    PRI,
    Reception,
    array_source,
    numpy_channel,
    random_packets,
    transmit,
)


def test_every_size_of_codeword_and_the_longest_packet_arrive():
    rng = np.random.default_rng(0)
    packets = [rng.bytes(size) for size in (*range(1, 1027), 2048, 2049, 65535)]
    waveform = radcom.Waveform(8, 16, 8)  # few samples for each bit
    assert Reception(transmit(packets, waveform, 0, "ldpc"), waveform, 0).packets == packets


@pytest.mark.parametrize("arguments", [(2, 1), (2, 2, 4, 1, None, False), (256, 64)], ids=str)
def test_the_smallest_and_largest_waveforms_are_served(arguments):
    waveform, packets = radcom.Waveform(*arguments), [b"x", *random_packets(1, 1100)]
    assert Reception(transmit(packets, waveform, 0, "ldpc"), waveform, 0).packets == packets


@pytest.mark.parametrize(
    ("tones", "psk_order", "permute", "snr_db"),
    [
        (3, 5, True, 14),
        (8, 1, True, 16),
        (8, 2, False, 15),
        (9, 3, True, 17),
        (12, 8, True, 25),
        (16, 4, True, 19.5),
        (16, 64, False, 44),
        (40, 4, True, 24),
    ],
)
def test_ldpc_delivers_where_uncoded_packets_are_lost(tones, psk_order, permute, snr_db):
    waveform, packets = radcom.Waveform(tones, psk_order, permute=permute), random_packets(6)

    def lost(fec):
        sent = transmit(packets, waveform, 0, fec)
        samples = numpy_channel(sent, np.random.default_rng(1), snr_db, 0.1, 20, waveform=waveform)
        return Reception(samples, waveform, 0).lost(packets)

    assert lost("ldpc") == 0 < lost("none")


@pytest.mark.parametrize(
    "forgery",
    [{"version": 3}, {"coding": 1}, {"frame_type": 2}, {"length": 0}, {"offset": 95, "size": 100}],
    ids=str,
)
def test_unusable_headers_are_counted_and_addresses_are_ignored(forgery):
    frames = [
        reference.ldpc_frame(DEFAULT, PRI, b"0123456789", **fields)
        for fields in (forgery, {"source": 7, "destination": 9, "check": 2**64 - 1})
    ]
    result = Reception(np.concatenate(frames))
    assert result.packets == [b"0123456789"]
    assert result.counts["unusable_headers"] == 1
    assert (result.metadata[0]["fec"], result.metadata[0]["transfer_check"]) == ("ldpc", 2**64 - 1)


def test_the_code_repairs_a_run_of_lost_pulses():
    packets = random_packets(1)
    samples = transmit(packets, fec="ldpc")
    samples[60 * PRI : 72 * PRI] = 0
    result = Reception(numpy_channel(samples, np.random.default_rng(2), 25))
    assert result.packets == packets
    assert result.metadata[0]["corrected_bytes"] > 50


def test_the_stage_blocks_decode_ldpc_from_hard_decisions_and_count_what_they_cannot():
    packets = random_packets(3)
    samples = transmit(packets, fec="ldpc").reshape(3, -1, PRI)
    samples[1, 40:100] = samples[0, 40:100]
    flowgraph, deframer, pdus = gr.top_block(), radcom.deframer(DEFAULT), []
    flowgraph.connect(
        array_source(numpy_channel(samples.ravel(), np.random.default_rng(3), 19)),
        radcom.synchronizer(DEFAULT, PRI),
        radcom.correlator_bank(DEFAULT),
        radcom.hungarian_demodulator(DEFAULT),
        deframer,
    )
    flowgraph.msg_connect(deframer, "pdus", _flowgraph.message_sink(pdus.append), "in")
    flowgraph.run()
    assert [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] == packets[::2]
    assert deframer.counts()["crc_failures"] == 1


def test_the_deframer_counts_a_malformed_tag():
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("radcom_frame_end"), pmt.PMT_T, pmt.PMT_F))
    flowgraph, deframer = gr.top_block(), radcom.deframer(DEFAULT)
    flowgraph.connect(blocks.vector_source_b([0] * 16, False, 1, [tag]), deframer)
    radcom.run(flowgraph)
    assert deframer.counts()["crc_failures"] == 1
