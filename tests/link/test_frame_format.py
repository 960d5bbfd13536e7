import hashlib
import zlib

import frame_reference as reference
import numpy as np
import pytest
from gnuradio import blocks, radcom
from link_bench import DEFAULT, PRI, Reception, random_packets, run_chain, transmit


@pytest.mark.parametrize(
    "arguments", [(8, 4), (2, 1), (7, 3), (16, 4), (64, 8), (8, 4, 16, 1, None, False)], ids=str
)
@pytest.mark.parametrize("fec", ["none", "rs"])
def test_the_transmitter_follows_the_specification(arguments, fec):
    waveform, (first, second) = radcom.Waveform(*arguments), random_packets(2, 433)
    coding = int(fec == "rs")
    expected = [
        reference.frame(waveform, 0, first, coding),
        reference.frame(waveform, 0, second[:1], coding, offset=433),
    ]
    np.testing.assert_array_equal(
        transmit([first, second[:1]], waveform, 0, fec), np.concatenate(expected)
    )


@pytest.mark.parametrize("content", [b"", b"abc" * 100])
def test_a_file_follows_the_specification(content, tmp_path):
    (tmp_path / "file").write_bytes(content)
    sender = radcom.file_transmitter(DEFAULT, tmp_path / "file", finish=True, pri=PRI)
    fields = {"transfer_id": zlib.crc32(content) & 0xFFFF, "size": len(content)}
    expected = [
        reference.frame(DEFAULT, PRI, content[at : at + 256] or b"\0", offset=at, **fields)
        for at in range(0, max(len(content), 1), 256)
    ]
    np.testing.assert_array_equal(run_chain(sender).data(), np.concatenate(expected))
    assert sender.samples_for(len(content)) == sum(map(len, expected))


@pytest.mark.parametrize(
    ("arguments", "size"),
    [
        ((8, 4), 256),
        ((8, 4), 2051),
        ((2, 1), 20),
        ((7, 3), 99),
        ((13, 7), 300),
        ((16, 64), 1024),
        ((64, 8), 433),
        ((5, 2, 16, 1, None, False), 77),
    ],
    ids=str,
)
def test_format_2_follows_the_specification(arguments, size):
    waveform, (packet,) = radcom.Waveform(*arguments), random_packets(1, size)
    expected = [
        reference.ldpc_frame(waveform, 0, packet),
        reference.ldpc_frame(waveform, 0, packet[:1], offset=size),
    ]
    np.testing.assert_array_equal(
        transmit([packet, packet[:1]], waveform, 0, "ldpc"), np.concatenate(expected)
    )


@pytest.mark.parametrize("size", [0, 127, 128, 129, 256, (1 << 20) + 300])
def test_format_2_names_the_whole_file(size, tmp_path):
    (content,) = random_packets(1, size)
    (tmp_path / "file").write_bytes(content)
    expected = reference.ldpc_frame(
        DEFAULT,
        PRI,
        content[:50] or b"\0",
        transfer_id=zlib.crc32(content) & 0xFFFF,
        size=size,
        check=int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), "big"),
    )
    sender = radcom.file_transmitter(DEFAULT, tmp_path / "file", 50, pri=PRI, fec="ldpc")
    np.testing.assert_array_equal(run_chain(sender, blocks.head(8, len(expected))).data(), expected)


def test_a_packet_of_256_bytes_takes_125_pulses_with_ldpc():
    assert radcom.transmitter(DEFAULT, PRI, "ldpc").samples_for(256) == 125 * PRI


@pytest.mark.parametrize(
    ("fec", "digest"), [("rs", "5987b044beb75fa5"), ("ldpc", "f2678690a47441cd")]
)
def test_a_format_never_changes(fec, digest):
    framer = radcom.framer(DEFAULT, fec=fec)
    framer.send(b"recordings made with version 1 must always decode")
    framer.finish()
    symbols = bytes(run_chain(framer, sink=blocks.vector_sink_b()).data())
    assert hashlib.sha256(symbols).hexdigest()[:16] == digest


@pytest.mark.parametrize("tones", [*range(2, 7), *range(8, 13), *range(15, 19), 64])
def test_the_preamble_is_costas(tones):
    order = reference.base_order(tones)
    for lag in range(1, tones):
        assert len(set(order[lag:] - order[:-lag])) == tones - lag


def test_long_coded_packets_keep_three_quarters_of_the_rate():
    plain, coded = (radcom.transmitter(DEFAULT, fec=fec) for fec in ("none", "rs"))
    for size in (1024, 4096, 65535):
        assert plain.samples_for(size, size) / coded.samples_for(size, size) >= 0.75


@pytest.mark.parametrize(
    "forgery", [{"version": 2}, {"coding": 7}, {"length": 0}, {"offset": 95, "size": 100}], ids=str
)
def test_unusable_headers_are_counted_and_skipped(forgery):
    frames = [reference.frame(DEFAULT, PRI, b"0123456789", **fields) for fields in (forgery, {})]
    result = Reception(np.concatenate(frames))
    assert result.packets == [b"0123456789"]
    assert result.counts["unusable_headers"] == 1


def test_a_header_that_claims_too_much_hides_nothing():
    frames = [
        reference.frame(DEFAULT, PRI, b"short", length=length) for length in (65535, 5, 65535)
    ]
    result = Reception(np.concatenate(frames))
    assert result.packets == [b"short"]
    assert result.counts["cut_frames"] == 2
