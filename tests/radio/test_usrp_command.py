"""`radcom usrp` and `radcom calibrate` as users run them, through gr-uhd and gr-soapy."""

import json
import signal
import time

import numpy as np
import pmt
import pytest
import sigmf
import virtual_radio
from gnuradio import blocks, gr, radcom
from virtual_radio import DELAY_SAMPLES, RANGE_M, RANGE_RATE_MPS

LEAD_S = 0.2
SAMPLE_M = 149.9


def assert_on_target(detections, samples=0.1, sample_m=SAMPLE_M):
    """One detection in each interval, and each where the device put its target."""
    assert len(detections) > 0
    np.testing.assert_array_equal(detections["interval"], np.arange(len(detections)))
    truth = RANGE_M + RANGE_RATE_MPS * (LEAD_S + detections["time_s"])
    np.testing.assert_allclose(detections["range_m"], truth, atol=samples * sample_m)
    np.testing.assert_allclose(detections["range_rate_mps"], RANGE_RATE_MPS, atol=0.05)


def test_file_delay_and_target_are_right_before_and_after_every_fault(radio, radcom_command):
    file = radio.file(20_000)
    # The second late start is the one that follows the underflow.
    faults = {"overflow_at": 0.9, "underflow_at": 1.4, "late_at": "0:1.4"}
    report = radio(
        "--input", file, "--record", "--fec", "ldpc", "--pfa", "1e-10", delay=163.7, **faults
    )

    assert radio.received() == file.read_bytes()
    assert report["transmitter"]["packets"] > report["transmitter"]["file_packets"]
    assert (report["overflows"], report["underflows"], report["late_starts"]) == (1, 1, 2)
    for key in ("delay_samples", "least_delay_samples", "most_delay_samples"):
        assert report[key] == pytest.approx(163.7, abs=0.1)
    detections = radio.detections()
    assert_on_target(detections)
    between_faults, _ = np.histogram(LEAD_S + detections["time_s"], [0, 0.9, 1.4, 100])
    assert all(between_faults >= 3)
    assert json.loads((radio.out / "report.json").read_text()) == report

    # The recordings keep the gaps, so the same detections come from them.
    again = radio.folder / "again"
    recordings = "--tx", radio.out / "tx", "--rx", radio.out / "echo"
    assert radcom_command("radar", *recordings, "--pfa", "1e-10", "--out", again).returncode == 0
    assert (again / "detections.csv").read_text() == (radio.out / "detections.csv").read_text()


def test_the_defaults_are_gentle_and_the_granted_rate_is_used(radio):
    options = "--samp-rate", "3M", "--duration", "0.4", "--maps", "--pfa", "1e-10"
    report = radio(*options, "--lo-offset", "5M", tx_file="air.cf32")
    assert report["samp_rate"] == pytest.approx(100e6 / 33)
    assert "grants" in report["warnings"][0]
    assert (report["tx_gain_db"], report["rx_gain_db"]) == (0, 0)
    assert np.abs(np.fromfile(radio.folder / "air.cf32", np.complex64)).max() == pytest.approx(0.3)
    assert radio.received().startswith(b"One pulse")
    # The rate asked for is 1% off, which would be 0.2 m/s.
    assert_on_target(radio.detections(), sample_m=SAMPLE_M / 3)
    assert len(np.load(radio.out / "maps.npy")) == report["radar"]["intervals"]


def test_a_link_between_two_radios(radio):
    file = radio.file(3000)
    sent = radio("--mode", "tx", "--input", file, "--fec", "rs", tx_file="air.cf32")
    assert sent["transmitter"]["packets"] == 12

    both = "--rx-channels", "0", "1"
    report = radio("--mode", "rx", *both, "--record", rx_file="air.cf32", tx_file="none.cf32")
    assert radio.received() == file.read_bytes()
    assert (radio.folder / "none.cf32").stat().st_size == 0
    recording = sigmf.fromfile(radio.out / "rx.sigmf-meta")
    recording.validate()
    assert recording.read_samples().shape == (report["received_samples"], 2)

    report = radio("--mode", "rx", "--duration", "0.2", status=1)
    assert "did not arrive" in report["error"]
    assert not (radio.out / "received.bin").exists()


def test_a_receiver_that_joins_a_long_transfer_late_keeps_what_it_hears(radio):
    start, size, heard = 20 << 20, 40 << 20, np.random.default_rng(1).bytes(1024)
    sender = radcom.transmitter(radcom.Waveform(pri=256), amplitude=0.3)
    top, packets = gr.top_block(), blocks.vector_sink_c()
    for offset in range(0, len(heard), 256):
        fields = {"offset": start + offset, "transfer_size": size, "transfer_id": 7}
        data = pmt.init_u8vector(256, list(heard[offset : offset + 256]))
        sender._framer._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(fields), data))
    top.connect(sender, blocks.head(gr.sizeof_gr_complex, 200_000), packets)
    top.run()
    np.array(packets.data(), np.complex64).tofile(radio.folder / "air.cf32")

    options = "--mode", "rx", "--duration", "0.3", "--transfer", "7", "--max-missing", "1M"
    link = radio(*options, rx_file="air.cf32", status=1)["link"]
    assert (link["bytes_received"], link["beyond_limit"]) == (len(heard), 0)
    with (radio.out / "received.bin").open("rb") as file:
        file.seek(start - link["file_offset"])
        assert file.read(len(heard)) == heard


def test_a_transmitter_alone_counts_underflows_and_keeps_to_its_duration(radio):
    report = radio("--mode", "tx", "--duration", "1", underflow_at="0.3:0.6", tx_file="air.cf32")
    assert (report["underflows"], report["duration_s"]) == (2, 1.0)
    assert report["transmitter"]["packets"] > 10


@pytest.mark.parametrize(("queue", "runs_dry"), [(65536, True), (1 << 24, False)])
def test_an_n310_s_small_queue_shows_a_stall_of_the_host(radio, queue, runs_dry):
    device = {"realtime": 1, "send_queue": queue, "tx_file": "air.cf32"}
    process = radio.start("--mode", "tx", "--repeat", "--timeout", "100", **device)
    sent = radio.folder / "air.cf32"
    for seconds, number in ((1, signal.SIGSTOP), (0, signal.SIGCONT), (1.8, signal.SIGINT)):
        while process.poll() is None and not (
            sent.exists() and sent.stat().st_size > 8e6 * seconds
        ):
            time.sleep(0.02)
        process.send_signal(number)
        time.sleep(0.2 * (number == signal.SIGSTOP))
    assert bool(json.loads(virtual_radio.finish(process).stdout)["underflows"]) == runs_dry


def test_two_channels_on_a_b210_after_a_late_receiver(radio):
    options = "--rx-channels", "1", "0", "--duration", "0.4", "--rx-gain", "25"
    report = radio(*options, "--rx-antenna", "rx2", model="b210", late_receiver=1)
    assert report["late_starts"] == 1
    assert report["link"]["complete"]
    assert report["delay_samples"] == pytest.approx(DELAY_SAMPLES, abs=0.1)
    assert report["clipped_samples"] > 0
    assert any("clipped" in warning for warning in report["warnings"])


def test_a_soapy_radio_with_an_offset_of_100_ms(radio):
    virtual_radio.need_soapy_bridge()
    file = radio.file(5000)
    radio("--input", file, "--pfa", "1e-10", driver="uhd", delay=100_000.4, overflow_at=1.0)
    assert radio.received() == file.read_bytes()
    detections = radio.detections()
    assert_on_target(detections)
    assert detections["time_s"].min() < 0.8 < 1.2 < detections["time_s"].max()


def test_the_calibration_stands_in_for_missing_leakage(radio):
    assert (
        "no direct path"
        in radio("--duration", "0.3", command="calibrate", status=1, leakage_db=-300)["error"]
    )
    stored = radio(command="calibrate", delay=90.4)
    assert stored["delay_samples"] == pytest.approx(90.4, abs=0.1)

    options = "--duration", "0.8", "--pfa", "1e-10"
    report = radio(*options, delay=90.4, leakage_db=-300)
    assert report["delay_source"] == "calibration"
    assert_on_target(radio.detections())

    report = radio(*options, delay=90.4, leakage_db=-300, serial="another")
    assert report["delay_samples"] is None
    assert any("radcom calibrate" in warning for warning in report["warnings"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_every_file_whole(radio, number):
    process = radio.start("--repeat", "--record", "--maps", tx_file="air.cf32")
    air = radio.folder / "air.cf32"
    while process.poll() is None and not (air.exists() and air.stat().st_size > 8 * 500_000):
        time.sleep(0.05)
    process.send_signal(number)
    report = radio.finish(process)

    assert report["interrupted"]
    assert report["link"]["repeats"] > 0
    assert not list(radio.out.glob(".*"))
    assert len(np.load(radio.out / "maps.npy")) == report["radar"]["intervals"] > 0
    for name in ("tx", "echo"):
        sigmf.fromfile(radio.out / f"{name}.sigmf-meta").validate()


def test_a_radio_that_goes_silent_ends_the_run_and_keeps_the_results(radio):
    report = radio("--duration", "100", "--timeout", "2", silent_at=0.7, status=1)
    assert "went silent" in report["error"]
    assert len(radio.detections()) > 0


def test_a_silent_transmitter_is_noticed(radio):
    report = radio("--mode", "tx", "--repeat", "--timeout", "0.5", silent_at=0.2, status=1)
    assert "went silent" in report["error"]


def test_a_radio_that_refuses_to_stream_is_no_hang(radio):
    report = radio("--mode", "rx", "--timeout", "0.5", refuse_stream=1, status=1)
    assert "did not start" in report["error"]
    assert not list(radio.out.iterdir())


@pytest.mark.parametrize("args", ["type=nothing", "driver=nothing"])
def test_no_device(radio, args):
    assert args in radio("--args", args, status=1)["error"]


def test_an_output_never_replaces_the_input(radio):
    radio.out.mkdir()
    file = radio.file(10).rename(radio.out / "received.bin")
    assert "overwrite" in radio("--input", file, status=2)["error"]


@pytest.mark.parametrize(
    "options",
    [
        ["--args", ""],
        ["--args", "type="],
        ["--args", "type=radcom_virtual,a=b=c"],
        ["--duration", "nan"],
        ["--duration", "0.02"],
        ["--amplitude", "1.5"],
        ["--rx-channels", "0", "0"],
        ["--rx-channels", "0", "5"],
        ["--tx-channel", "1"],
        ["--tx-gain", "50"],
        ["--rx-antenna", "J1"],
        ["--rx-subdev", "B:7"],
        ["--clock-source", "sundial"],
        ["--center-freq", "9G"],
        ["--lead-time", "5", "--samp-rate", "20M"],
        ["--calibration", "missing.json"],
        ["--input", "/dev/null"],
        ["--repeat", "--mode", "rx"],
        ["--udp-in", "5000", "--repeat"],
    ],
    ids=" ".join,
)
def test_a_bad_option_is_named_and_nothing_is_transmitted(radio, options):
    assert options[0] in radio(*options, status=2, tx_file="air.cf32")["error"]
    air = radio.folder / "air.cf32"
    assert not air.exists() or air.stat().st_size == 0
