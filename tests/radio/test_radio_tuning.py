"""A radio is tuned where it was asked to be, or the true limit is named."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import virtual_radio
from gnuradio.radcom.radios import _uhd

B210, PLAIN = "type=radcom_virtual,profile=b210", "type=radcom_virtual"
SOAPY = "driver=uhd,type=radcom_virtual"
BOTH = {"rx_channels": [0, 1]}

GRANTED = {
    "the clock that UHD would choose": ({"args": B210}, 32e6),
    "and on two channels": ({"args": B210, **BOTH}, 16e6),
    "no offset at 20M": ({"args": B210, "rate": 20e6}, 20e6),
    "room for the offset": ({"args": B210, "rate": 20e6, "lo_offset": 12e6}, 40e6),
    "and below the carrier": ({"args": B210, "rate": 10e6, "lo_offset": -6e6, **BOTH}, 20e6),
    "a far offset at a low rate": ({"args": B210, "lo_offset": 20e6}, 46e6),
    "the user's clock": ({"args": B210 + ",master_clock_rate=48e6", "rate": 4e6}, 48e6),
    "the lowest rates": ({"args": B210, "rate": 50e3}, 25.6e6),
}
REFUSED = {
    "within 22 MHz of 0": {"args": B210, "rate": 20e6, "lo_offset": 25e6},
    "within 4 MHz of 0": {"args": B210, "rate": 20e6, "lo_offset": 12e6, **BOTH},
    "master clock of 20 MHz": {
        "args": B210 + ",master_clock_rate=20e6",
        "rate": 20e6,
        "lo_offset": 12e6,
    },
    "at most 30.72 MS/s on two channels": {"args": B210, "rate": 40e6, **BOTH},
    "oscillator stops at 6000 MHz": {"args": B210, "carrier": 6.005e9},
    "bandwidth must be at least 1.7 MHz": {"args": B210, "lo_offset": 6e5, "bandwidth": 1e6},
    "from 0.2 MHz to 56 MHz": {"args": B210, "bandwidth": 80e6},
    "tx_gain must be from 0 to 89.75": {"args": B210, "tx_gain": 95},
    "30.72 MHz on two channels": {"args": B210 + ",master_clock_rate=40e6", **BOTH},
    "its carrier moved to 5810 MHz": {
        "args": B210,
        "rate": 10e6,
        "lo_offset": 6e6,
        "leave_clock": True,
        **BOTH,
    },
    "center_freq must be from": {"args": SOAPY, "carrier": 9e9},
    "cannot receive on 3 channels": {"args": SOAPY, "rx_channels": [0, 1, 2]},
}
OTHERS = {
    "odd": {"args": PLAIN, "rate": 20e6},
    "even": {"args": PLAIN, "rate": 25e6},
    "spur": {"args": B210, "rate": 20e6, "lo_offset": 2e6},
    "own queue": {"args": B210 + ",num_recv_frames=64", "rate": 20e6},
    "filters": {"args": B210, "bandwidth": 3e6, "dc_tracking": False, "iq_tracking": False},
    "soapy": {"args": SOAPY, "rate": 2e6},
    "soapy offset": {"args": SOAPY, "rate": 2e6, "lo_offset": 1.5e6},
    "two boards": {"args": PLAIN + ",boards=2", "clock_source": "external", **BOTH},
}


@pytest.fixture(scope="module")
def opened():
    virtual_radio.need_soapy_bridge()
    cases = {name: case for name, (case, _) in GRANTED.items()} | REFUSED | OTHERS
    for serial, (name, case) in enumerate(cases.items()):
        cases[name] = case | {"args": f"{case['args']},serial={serial}"}
    script = Path(__file__).with_name("open_on_device.py")
    done = virtual_radio.run([sys.executable, script, json.dumps(cases)], module_path=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.mark.parametrize("name", GRANTED)
def test_a_b210_gets_a_clock_that_holds_rate_and_offset(opened, name):
    case, clock = GRANTED[name]
    expected = {"clock_rate": clock, "samp_rate": case.get("rate", 1e6), "center_freq": 5.8e9}
    assert {key: opened[name].get(key) for key in expected} == pytest.approx(expected, abs=1)
    assert opened[name]["warnings"] == []


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_done_is_refused_with_its_limit(opened, cause):
    assert cause in opened[cause].get("error", "")


def test_a_rate_without_a_half_band_filter_and_a_spur_among_the_tones_are_warned_of(opened):
    (warning,) = opened["odd"]["warnings"]
    assert "lose 5.3 dB; 25 and 16.66667 MS/s" in warning
    assert opened["even"]["warnings"] == []
    assert "among the tones" in opened["spur"]["warnings"][0]


def test_only_a_b2xx_gets_deep_queues_and_the_user_s_own_win(opened):
    assert opened["own queue"]["opened_with"].endswith("serial=23,num_send_frames=256")
    assert "num_recv_frames=512,num_send_frames=32" in opened["filters"]["opened_with"]
    assert "frames" not in opened["even"]["opened_with"]


def test_the_analogue_filter_is_set(opened):
    assert opened["filters"]["bandwidth"] == 3e6
    assert opened["soapy"]["bandwidth"] == 2e6
    # Debian 13's bridge from Soapy to UHD offers no offset, and Debian 12's does.
    if refusal := opened["soapy offset"].get("error"):
        assert "its Soapy driver cannot tune with an offset" in refusal
    else:
        assert opened["soapy offset"]["bandwidth"] == 5e6


def test_a_radio_serves_one_run_after_another_and_is_gone_once_closed(opened):
    assert opened["reopened"] == pytest.approx([50, 50, 70, 70], abs=0.1)


def test_a_failure_leaves_the_device_free_while_its_traceback_lives(opened):
    assert opened["after errors"] == [3, ["B210"] * 3]


def test_a_b210_in_duplex_starts_cleanly_with_its_iq_tracking_and_its_headroom(opened):
    images_db, harmonics_db, overflows = zip(*opened["tones"], strict=True)
    assert images_db == pytest.approx([-55, -55, -35], abs=1.5)
    assert max(harmonics_db) < -50
    assert overflows == (0, 0, 0)


def test_two_boards_are_both_set_up_or_refused(opened):
    assert opened["phases"] == pytest.approx([0, 40], abs=0.5)
    assert "2 boards, which need a reference and a pulse" in opened["two boards"]["error"]


def test_ubx_boards_keep_their_phases_below_1_ghz_only_on_the_slow_clock():
    def keeps(carrier, args="addr=x"):
        request = SimpleNamespace(center_freq=carrier, args=args)
        return _uhd.keeps_phase("X310 1", ["UBX RX"] * 2, [0, 1], request)

    assert keeps(2.4e9) and keeps(915e6, "addr=x,dboard_clock_rate=20e6")
    with pytest.warns(UserWarning, match="dboard_clock_rate=20e6"):
        assert not keeps(915e6)


def test_two_channels_with_an_offset_transmit_on_the_carrier(radio):
    options = "--rx-channels", "0", "1", "--samp-rate", "10M", "--lo-offset", "6M"
    gains = "--tx-gain", "80", "--rx-gain", "45"
    report = radio(*options, *gains, "--duration", "0.1", profile="b210", log_file="sent.log")
    assert report["link"]["complete"]
    (sent,) = virtual_radio.read_log(radio.folder / "sent.log")
    assert (sent["carrier"], sent["oscillator"], sent["samp_rate"]) == (5.8e9, 5.806e9, 10e6)
    assert (sent["recv_frames"], sent["send_frames"]) == (512, 256)


def test_the_tracking_switches_reach_the_receiver(radio):
    options = "--mode", "rx", "--duration", "0.05"
    assert radio(*options, profile="b210", status=1)["peak"] < 0.003
    assert radio(*options, "--dc-tracking", "off", profile="b210", status=1)["peak"] > 0.01
