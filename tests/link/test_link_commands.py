import json

import frame_reference as reference
import numpy as np
import pytest
from gnuradio.radcom._link.ranges import ByteRanges
from hypothesis import given, settings
from hypothesis import strategies as st
from link_bench import DEFAULT, PRI, noise

DATA = np.random.default_rng(0).bytes(2000)


@pytest.fixture
def receive(radcom_command, tmp_path):
    def run(samples, *options):
        np.asarray(samples, np.complex64).tofile(tmp_path / "raw")
        return radcom_command("rx", "raw", "--format", "cf32", "--out", "got", "--json", *options)

    return run


def frames(data, **fields):
    fields = {"size": len(data)} | fields
    return [
        reference.frame(DEFAULT, PRI, data[at : at + 500], offset=at, **fields)
        for at in range(0, len(data), 500)
    ]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (b"", ""),
        (b"\xff", ""),
        (bytes(3000), "--fec rs"),
        (DATA, "--tones 16 --psk-order 2 --pri 0 --packet-size 999 --samp-rate 1M"),
    ],
    ids=["empty", "one byte", "zeros", "settings from the metadata"],
)
def test_a_file_arrives(content, options, radcom_command, tmp_path):
    (tmp_path / "día 1").write_bytes(content)
    sent = radcom_command("tx", "día 1", "--out", "señal a", "--json", *options.split())
    assert sent.report["samples"] * 8 == (tmp_path / "señal a.sigmf-data").stat().st_size
    assert radcom_command("rx", "señal a", "--out", "got").returncode == 0
    assert (tmp_path / "got").read_bytes() == content


def test_lost_packets_are_zero_filled_and_listed(receive, tmp_path):
    _, second, third, _ = frames(DATA)
    result = receive(np.concatenate([third, second, second]))
    assert result.returncode == 1
    assert result.report["lost"] == [[0, 500], [1500, 2000]] and result.report["repeats"] == 1
    assert (tmp_path / "got").read_bytes() == bytes(500) + DATA[500:1500] + bytes(500)


def test_no_packet_is_a_message_and_status_1(receive, radcom_command, tmp_path):
    (tmp_path / "got").write_bytes(b"earlier")
    assert receive(noise(np.random.default_rng(0), 100_000, 1)).returncode == 1
    result = radcom_command("rx", "raw", "--format", "cf32", "--out", "got")
    assert "No packet" in result.stdout + result.stderr
    assert (tmp_path / "got").read_bytes() == b"earlier"


def test_forged_headers_cannot_make_a_huge_file(receive, tmp_path):
    fields = {"size": 2**40 - 2}
    forged = [reference.frame(DEFAULT, PRI, b"abc", offset=at, **fields) for at in (0, 2**39)]
    result = receive(np.concatenate(forged))
    assert result.returncode == 1 and result.report["beyond_limit"] == 1
    assert (tmp_path / "got").stat().st_size == 2**24 + 16 * 3


def test_transfers_are_not_mixed(receive, tmp_path):
    mixed = np.concatenate(frames(DATA[::-1], transfer_id=4)[2:] + frames(DATA, transfer_id=5))
    assert receive(mixed).report["other_transfers"] == {"5": 4}
    assert receive(mixed, "--transfer", "5").returncode == 0
    assert (tmp_path / "got").read_bytes() == DATA


@settings(deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 8), st.booleans())))
def test_byte_ranges_agree_with_a_set(changes):
    ranges, expected = ByteRanges(), set()
    for start, length, adding in changes:
        (ranges.add if adding else ranges.remove)(start, start + length)
        (expected.update if adding else expected.difference_update)(range(start, start + length))
    assert [at for run in ranges.runs() for at in range(*run)] == sorted(expected)
    assert ranges.first_gap(3) == min(set(range(3, 50)) - expected)
    gaps = ranges.gaps(3, 45)
    assert [at for gap in gaps for at in range(*gap)] == sorted(set(range(3, 45)) - expected)
    assert all(start < stop for start, stop in gaps) and ranges.total == len(expected)


def test_loopback_with_no_arguments(radcom_command, tmp_path):
    result = radcom_command("loopback", "--json")
    out, target = tmp_path / "radcom-out", result.report["target"]
    assert result.returncode == 0 and result.report["identical"]
    assert abs(target["range_error_m"]) < 1 and abs(target["range_rate_error_mps"]) < 0.1
    assert [each["track_ids"] for each in result.report["targets"]] == [[1], [2]]
    assert json.loads((out / "report.json").read_text())["target"] == target
    assert (out / "map.png").read_bytes().startswith(b"\x89PNG")
    assert radcom_command("rx", out / "echo", "--out", "heard").returncode == 0
    assert (tmp_path / "heard").read_bytes() == (out / "received.bin").read_bytes()


@pytest.mark.parametrize(
    ("options", "status"),
    [("--tones 64 --psk-order 8", 0), ("--pri 0", 0), ("--snr 0", 1), ("--snr 20", 1)],
)
def test_loopback_reports_what_arrived(options, status, radcom_command, tmp_path):
    (tmp_path / "sent").write_bytes(DATA)
    result = radcom_command(
        "loopback", "--input", "sent", "--out", "o", "--pulses", "16", "--json", *options.split()
    )
    got = np.fromfile(tmp_path / "o" / "received.bin", np.uint8)
    assert result.returncode == status and (result.report["packets_lost"] > 0) == status
    assert result.report["bit_errors"] == np.unpackbits(got ^ np.frombuffer(DATA, np.uint8)).sum()
