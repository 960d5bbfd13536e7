import json

import pytest
from gnuradio.radcom.radios._calibration import Calibration

KEY = ("B210 30F5A12", 32e6, 1e6)
ENTRY = {"device": KEY[0], "clock_rate": 32e6, "samp_rate": 1e6, "delay_samples": 46.25}
TEXT = json.dumps({"version": 1, "delays": [ENTRY]}, indent=2)


def test_delays_are_kept_by_device_clock_and_rate(tmp_path):
    path = tmp_path / "delays.json"
    others = [("B210 other", 32e6, 1e6), (KEY[0], 40e6, 1e6), (KEY[0], 32e6, 2e6)]
    Calibration(path).store(*KEY, 1.0)
    for delay, key in enumerate([*others, KEY], start=50):
        Calibration(path).store(*key, delay)
    assert [Calibration(path).find(*key) for key in [*others, KEY]] == [50, 51, 52, 53]
    assert Calibration(path).find("X310", 32e6, 1e6) is None
    assert len(json.loads(path.read_text())["delays"]) == 4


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
    assert Calibration(tmp_path / "delays.json").find(*KEY) == 46.25


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "Expecting value"),
        ("[]", "JSON object"),
        ("[" * 100_000, "recursion"),
        (TEXT.replace('"version": 1', '"version": 2'), "version is 2"),
        (TEXT.replace("46.25", "NaN"), "delay_samples"),
        (TEXT.replace("46.25", "1e9"), "delay_samples"),
        (TEXT.replace("samp_rate", "rate"), "samp_rate"),
        (TEXT + " " * 2**20, "larger than"),
    ],
    ids=["empty", "list", "deep", "version", "nan", "huge", "key", "long"],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "delays.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        Calibration(tmp_path / "delays.json")
