"""Angles through the virtual USRP, whose channels have random phases and unequal gains."""

import json

import numpy as np
import pytest
import virtual_radio

CHANNELS = {"channel_phase": "random", "channel_gain_db": "0:-2.5:1:-1", "seed": 4}
SPLITTER = CHANNELS | {"target_db": -300}


def strongest(detections):
    """The first detection of each interval."""
    return detections[np.unique(detections["interval"], return_index=True)[1]]


def angles(radio):
    return strongest(radio.detections())["angle_deg"]


def test_after_a_splitter_the_angle_is_right_before_and_after_an_overflow(radio, radcom_command):
    b210 = "--rx-channels", "0", "1", "--lo-offset", "0.6M", "--tx-gain", "80", "--rx-gain", "45"
    scene = CHANNELS | {"profile": "b210", "angle": 35, "leakage_angle": -50}
    report = radio(*b210, "--duration", "0.3", **scene)
    assert any("uncalibrated" in warning for warning in report["warnings"])
    assert not report["radar"]["calibrated"]
    assert abs(np.median(angles(radio)) - 35) > 10

    stored = radio(*b210, command="calibrate", profile="b210", **SPLITTER)
    assert stored["channels"]["gain_db"] == pytest.approx([0, -2.5], abs=0.05)
    report = radio(*b210, "--duration", "1.2", "--record", overflow_at=0.7, **scene)
    assert (report["overflows"], report["radar"]["calibrated"]) == (1, True)
    assert "warnings" not in report
    times = strongest(radio.detections())["time_s"]
    assert min((times < 0.5).sum(), (times > 0.55).sum()) >= 5
    np.testing.assert_allclose(angles(radio), 35, atol=1)
    (track,) = report["radar"]["tracks"]
    assert track["angle_deg"] == pytest.approx(35, abs=0.5)

    # The recording keeps both channels as they came, so it needs the same calibration.
    again, recordings = (
        radio.folder / "again",
        ("--tx", radio.out / "tx", "--rx", radio.out / "echo"),
    )
    options = "--rx-channels", "0", "1", "--calibration", stored["calibration"], "--out", again
    assert radcom_command("radar", *recordings, *options).returncode == 0
    from_recording = strongest(virtual_radio.read_table(again / "detections.csv"))["angle_deg"]
    np.testing.assert_allclose(from_recording, angles(radio), atol=0.01)


def test_a_target_at_a_known_angle_calibrates_four_channels_in_any_order(radio):
    line = "--spacing", "0.4", "--duration", "0.8", "--rx-channels"
    scene = CHANNELS | {"channels": 4, "spacing": 0.4, "leakage_angle": 70}
    known = "--angle", "20", "--target-range", "595"
    stored = radio(*known, *line, *"0123", command="calibrate", angle=20, **scene)
    assert stored["channels"]["gain_db"] == pytest.approx([0, -2.5, 1, -1], abs=0.2)
    with open(stored["calibration"]) as file:
        assert json.load(file)["delays"] == []

    radio(*line, *"321", angle=-48, **scene)
    np.testing.assert_allclose(angles(radio), 48, atol=1)


def test_a_channel_that_is_not_connected_stores_nothing(radio):
    options = "--rx-channels", "0", "1"
    report = radio(*options, command="calibrate", status=1, channel_gain_db="0:-50")
    assert "channel 1 is" in report["error"]
    assert not list(radio.folder.rglob("*.json"))
