"""Runs on stand-ins for Soapy drivers that queue much, drop their queue, or work one way."""

import json
import re
import shlex
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import virtual_radio
from gnuradio import radcom

PAGE = Path(__file__).parents[2] / "docs/hardware.md"


def start(radio, *words):
    virtual_radio.need_soapy_bridge()
    script = Path(__file__).with_name("with_stand_in_driver.py")
    command = [sys.executable, script, *words, "--timeout", 100, "--json"]
    return virtual_radio.start(command, radio.folder, {"XDG_CONFIG_HOME": str(radio.folder)})


def await_size(path, size, process):
    while not (path.exists() and path.stat().st_size >= size):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)


def recipe(driver, mode, device):
    text = PAGE.read_text().replace("\\\n", "")
    line = re.search(
        rf"^radcom (usrp --args driver={driver} --mode {mode} .*)", text, re.MULTILINE
    )[1]
    line = line.replace(driver, f"{driver},air=air,air_patience=100,{device}", 1)
    # The gains are guesses for the real radios, and the stand-ins need none.
    return shlex.split(re.sub(r"--.x-gain \d+", "", line))


def test_the_manual_s_hackrf_sends_a_file_to_its_rtl_sdr(radio):
    data = radio.file(3000).rename(radio.folder / "README.md").read_bytes()
    listener = start(radio, *recipe("rtlsdr", "rx", "serial=1,ppm=-20,position=60:0"))
    try:
        await_size(radio.folder / "air/virtual-air-1", 1, listener)
        sent = radio.finish(start(radio, *recipe("hackrf", "tx", "serial=2,ppm=20")))
        heard = radio.finish(listener)
    finally:
        listener.kill()
    assert sent["transmitter"]["packets"] == heard["link"]["packets"] == 12
    assert (radio.folder / "heard/received.bin").read_bytes() == data


def test_what_a_stopped_hackrf_still_had_queued_is_not_reported_as_sent(radio):
    words = "--args", "driver=hackrf,tx_file=air.cf32", "--mode", "tx", "--samp-rate", "1M"
    sender = start(radio, "usrp", *words, "--input", radio.file(500), "--out", radio.out)
    await_size(radio.folder / "air.cf32", 8 * 300_000, sender)
    sender.send_signal(signal.SIGINT)
    virtual_radio.finish(sender)
    report = json.loads((radio.out / "report.json").read_text())
    aired = np.fromfile(radio.folder / "air.cf32", np.complex64)
    assert report["duration_s"] <= aired.size / 1e6
    assert report["transmitter"]["pulses"] <= aired.size / 256
    options = "--mode", "rx", "--duration", aired.size / 1e6 + 0.01
    listener = virtual_radio.finish(radio.start(*options, rx_file="air.cf32"))
    link = json.loads(listener.stdout)["link"]
    assert report["transmitter"]["packets"] <= link["packets"]
    assert link["whole"] or "before the whole file was sent" in report["error"]


def test_a_lime_passes_the_cable_test_at_its_first_rate(radio):
    words = "--args", "driver=lime,target_db=-300,leakage_db=-40", "--samp-rate", "1M"
    report = radio.finish(start(radio, "cable", *words, "--max-tx-gain", 30, "--duration", 1.5))
    assert report["settings"]["samp_rate"] == 1e6
    assert abs(report["rates"][0]["delay_samples"]) < 200_000
    assert report["rates"][0]["intervals"] + report["rates"][0]["skipped_intervals"] >= 10


@pytest.mark.parametrize(
    ("args", "mode", "cause"),
    [
        ("driver=hackrf", "duplex", "cannot send and receive at once"),
        ("driver=remote,remote:driver=HackRF", "duplex", "cannot send and receive at once"),
        ("driver=rtlsdr", "duplex", "mode must be rx"),
        ("driver=rtlsdr", "tx", "mode must be rx"),
    ],
)
def test_a_radio_that_works_one_way_is_refused_unopened(monkeypatch, args, mode, cause):
    from gnuradio.radcom.radios import _soapy, open_radio

    monkeypatch.setattr(_soapy, "soapy", None)
    with pytest.raises(ValueError, match=cause):
        open_radio(args, radcom.Waveform(pri=256, samp_rate=2e6, center_freq=915e6), mode)
