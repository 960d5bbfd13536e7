"""`radcom cable` when the cable, the attenuator or the computer is not as it should be."""

import json
import re
from types import SimpleNamespace

import pytest
import virtual_radio
from gnuradio.radcom.radios import _cable


def cable(radio, *options, status, **device):
    device = {"profile": "b210", "log_file": "sent.log"} | device
    report = radio(*options, "--duration", "0.5", command="cable", status=status, **device)
    warnings = report.pop("warnings", [])
    assert json.loads((radio.folder / "cable-report.json").read_text()) == report
    assert (report["version"], report["kind"]) == (1, "cable_test")
    return report | {"warnings": warnings}, virtual_radio.read_log(radio.folder / "sent.log")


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
    (warning,) = report["warnings"]
    spare_db = re.search(r"about (\d+) dB less gain than is usual: is the attenuator in", warning)[
        1
    ]
    assert int(spare_db) == pytest.approx(40, abs=2)


def test_faults_at_the_start_end_neither_the_ramp_nor_the_test(radio):
    faults = {"spike_at": "0.01:0.35", "overflow_at": 0.02}
    report, _ = cable(radio, "--max-tx-gain", "80", "--lead-time", "0.3", status=0, **faults)
    assert report["settings"]["tx_gain"] == 80
    assert report["settings"]["rx_gain"] == pytest.approx(46, abs=1)
    (row,) = report["rates"]
    assert row["start_up"] == {"overflows": 1, "clipped_samples": 2}
    assert row["peak"] == pytest.approx(0.25, abs=0.04)
    assert row["track_count"] == 0


@pytest.mark.parametrize(
    ("skipped", "radar_rate"), [((0, 0, 3), 2), ((0, 1, 0), 1), ((1, 1, 1), 1)]
)
def test_the_radar_s_rate_is_the_last_before_it_fell_behind(skipped, radar_rate):
    rows = {
        rate: dict.fromkeys(("lo_offset", "tx_gain_db", "rx_gain_db", "problem"))
        | {"samp_rate": rate, "skipped_intervals": count, "peak": 0.25}
        for rate, count in zip((1, 2, 5), skipped, strict=True)
    }
    report = {"rates": [], "settings": None}
    _cable._climb(SimpleNamespace(try_rate=rows.get), list(rows), report, None)
    assert (report["settings"]["samp_rate"], report["link_settings"]["samp_rate"]) == (
        radar_rate,
        5,
    )


def test_without_a_cable_it_fails_and_still_leaves_its_report(radio):
    options = "--max-tx-gain", "6", "--max-rx-gain", "6"
    report, _ = cable(radio, *options, status=1, leakage_db=-300)
    assert "no direct path" in report["error"]
    assert report["settings"] is None
    assert report["system"]["uhd"]
