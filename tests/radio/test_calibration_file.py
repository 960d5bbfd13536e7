import json

import pytest
from gnuradio.radcom.radios import Calibration

KEY = ("B210 30F5A12", 32e6, 1e6)
ENTRY = {"device": KEY[0], "clock_rate": 32e6, "samp_rate": 1e6, "delay_samples": 46.25}
TEXT = json.dumps({"version": 1, "delays": [ENTRY]}, indent=2)


def with_channels(**changes):
    entry = {"device": "B210", "center_freq": 5.8e9, "rx_gain_db": 40, "rx_channels": [0, 1]}
    entry |= {"gain_db": [0, 0], "phase_deg": [0, 10]} | changes
    return json.dumps({"version": 2, "delays": [], "channels": [entry]})


def test_delays_are_kept_by_device_clock_and_rate(tmp_path):
    path = tmp_path / "delays.json"
    others = [("B210 other", 32e6, 1e6), (KEY[0], 40e6, 1e6), (KEY[0], 32e6, 2e6)]
    for delay, key in enumerate([KEY, *others, KEY], start=49):
        calibration = Calibration(path)
        calibration.set_delay(*key, delay)
        calibration.save()
    assert [Calibration(path).delay(*key) for key in [*others, KEY]] == [50, 51, 52, 53]
    assert Calibration(path).delay("X310", 32e6, 1e6) is None
    assert len(json.loads(path.read_text())["delays"]) == 4
    assert json.loads(path.read_text())["version"] == 1


def test_channel_gains_join_a_version_1_file_and_serve_any_order(tmp_path):
    path = tmp_path / "delays.json"
    path.write_text(TEXT)
    calibration = Calibration(path)
    calibration.set_channel_gains(KEY[0], 5.8e9, 40, [0, 1], [1, -1])
    calibration.set_channel_gains(KEY[0], 5.8e9, 40, [0, 1, 2], [1, 2j, -0.5])
    calibration.set_channel_gains("other", 2.4e9, 40, [1, 0], [1, 1j])
    calibration.save()
    stored = json.loads(path.read_text())
    assert (stored["version"], len(stored["channels"])) == (2, 2)

    again = Calibration(path)
    assert again.delay(*KEY) == 46.25
    assert again.channel_gains([1, 2], 5.8e9, KEY[0]) == pytest.approx([1, 0.25j], abs=1e-3)
    assert again.channel_gains(2, 2.4e9) == pytest.approx([1, 1j], abs=1e-3)
    for channels, carrier, device in (([0, 3], 5.8e9, None), (2, 5.7e9, None), (3, 5.8e9, "other")):
        assert again.channel_gains(channels, carrier, device) is None
    with pytest.warns(UserWarning, match="gain of 40 dB, not 55"):
        again.channel_gains([0, 1], 5.8e9, rx_gain=55)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.replace("1000000.0", '"1M"').encode(),
    ],
    ids=["bom", "utf16", "crlf", "upper", "prefix"],
)
def test_an_edited_file_reads_the_same(tmp_path, content):
    (tmp_path / "delays.json").write_bytes(content)
    assert Calibration(tmp_path / "delays.json").delay(*KEY) == 46.25


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "Expecting value"),
        ("[]", "JSON object"),
        ("[" * 100_000, "recursion"),
        (TEXT.replace('"version": 1', '"version": 3'), "version is 3"),
        (with_channels(phase_deg=[0]), "a number for each channel"),
        (with_channels(rx_channels=[1, 1]), "each once"),
        (with_channels(gain_db=[0, "loud"]), "gain_db"),
        (TEXT.replace("46.25", "NaN"), "delay_samples"),
        (TEXT.replace("46.25", "1e9"), "delay_samples"),
        (TEXT.replace("samp_rate", "rate"), "samp_rate"),
        (TEXT + " " * 2**20, "larger than"),
    ],
    ids=[
        "empty",
        "list",
        "deep",
        "version",
        "short",
        "twice",
        "word",
        "nan",
        "huge",
        "key",
        "long",
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "delays.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        Calibration(tmp_path / "delays.json")
