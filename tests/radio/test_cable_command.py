"""`radcom cable` when the cable, the attenuator or the computer is not as it should be."""

import json

import pytest
import virtual_radio


def cable(radio, *options, status, **device):
    device = {"profile": "b210", "target_db": -300, "log_file": "sent.log"} | device
    report = radio(*options, "--duration", "0.5", command="cable", status=status, **device)
    report.pop("warnings", None)
    assert json.loads((radio.folder / "cable-report.json").read_text()) == report
    assert (report["version"], report["kind"]) == (1, "cable_test")
    return report, virtual_radio.read_log(radio.folder / "sent.log")


def test_it_keeps_below_the_ceilings_and_stops_at_the_first_rate_with_faults(radio):
    ceilings = "--max-tx-gain", "70.6", "--max-rx-gain", "50"
    report, sent = cable(radio, *ceilings, "--samp-rate", "20M", status=0, max_rate=1.5e6)
    assert (sent[0]["tx_gain_db"], sent[0]["rx_gain_db"]) == (0, 0)
    for key, most in (("tx_gain_db", 70), ("rx_gain_db", 50)):
        gains = [tuning[key] for tuning in sent]
        assert max(gains) == most
        assert max(b - a for a, b in zip(gains, gains[1:], strict=False)) <= 6
    assert [row["samp_rate"] for row in report["rates"]] == [1e6, 2e6]
    assert "overflows" in report["rates"][1]["problem"]
    assert report["settings"] == {"samp_rate": 1e6, "lo_offset": 6e5, "tx_gain": 70, "rx_gain": 50}


def test_without_an_attenuator_the_transmitter_stays_weak(radio):
    report, sent = cable(radio, "--max-tx-gain", "89", status=0, leakage_db=0)
    # A B210 gives at most +20 dBm at 89.75 dB, and its receiver takes -15 dBm.
    assert 20 + max(tuning["tx_gain_db"] for tuning in sent) - 89.75 < -15
    assert report["rates"][0]["peak"] == pytest.approx(0.25, abs=0.04)


def test_without_a_cable_it_fails_and_still_leaves_its_report(radio):
    options = "--max-tx-gain", "6", "--max-rx-gain", "6"
    report, _ = cable(radio, *options, status=1, leakage_db=-300)
    assert "no direct path" in report["error"]
    assert report["settings"] is None
    assert report["system"]["uhd"]
