"""Reading what other programs write."""

import codecs
import json
import tarfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio.radcom.recordings import Recording
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Multiples of 1/128, which every sample type holds exactly.
COMPONENTS = np.random.default_rng(1).integers(-128, 128, 1200) / 128
SAMPLES = COMPONENTS.view(complex)
HEADER = {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:sample_rate": 2e6}
CAPTURE = {"core:sample_start": 0, "core:frequency": 5.8e9}
TEXT = json.dumps(
    {"global": HEADER | {"core:author": "Zoé"}, "captures": [CAPTURE]}, indent=1, ensure_ascii=False
)


@pytest.fixture(autouse=True)
def in_tmp_path(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def stored(code="<f4"):
    kind = np.dtype(code)
    full_scale = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
    return ((COMPONENTS + (kind.kind == "u")) * full_scale).astype(kind).tobytes()


def save(header=None, captures=(CAPTURE,), data=None, text=None, name="rec", annotations=()):
    document = {"global": HEADER | (header or {}), "captures": captures, "annotations": annotations}
    text = json.dumps(document) if text is None else text
    Path(name + ".sigmf-meta").write_bytes(text.encode() if isinstance(text, str) else text)
    Path(name + ".sigmf-data").write_bytes(stored() if data is None else data)
    return name


def archive(*names, mode="w"):
    with tarfile.open("packed.sigmf", mode) as tar:
        for name in names:
            tar.add(name, "folder/" + name)
    return Path("packed.sigmf")


@pytest.mark.parametrize(("suffix", "order"), [("_le", "<"), ("_be", ">"), ("", "<")])
@pytest.mark.parametrize("stem", ["cf32", "cf64", "ci32", "ci16", "ci8", "cu8", "cu16", "cu32"])
def test_every_sample_type_with_metadata_and_raw(stem, suffix, order):
    data = stored(f"{order}{stem[1]}{int(stem[2:]) // 8}")
    recording = Recording(save({"core:datatype": stem + suffix, "core:num_channels": 3}, data=data))
    assert recording.read().dtype == np.complex64
    np.testing.assert_array_equal(recording.read(), SAMPLES.reshape(-1, 3).T)
    np.testing.assert_array_equal(recording.read(190, 50), SAMPLES.reshape(-1, 3).T[:, 190:])
    assert recording.read(999).shape == (3, 0)
    Path("raw.iq").write_bytes(data)
    np.testing.assert_array_equal(Recording("raw.iq", (stem + suffix).upper()).read(), [SAMPLES])


@pytest.mark.parametrize("suffix", ["", ".sigmf-meta", ".sigmf-data", ".sigmf"])
def test_named_with_or_without_the_extension(suffix):
    recording = Recording(save(name="essai à 5.8 GHz") + suffix)
    assert (recording.samples, recording.samp_rate, recording.center_freq) == (600, 2e6, 5.8e9)


def test_an_old_recorder_with_24_bits_in_32():
    header = {"core:version": "0.0.2", "core:datatype": "ci32_le", "core:sample_rate": None}
    header |= {"core:extensions": {"other": "optional"}, "other:bits": 24, "other:x": float("nan")}
    captures = [{"core:frequency": 433e6, "core:sample_rate": 48000, "core:length": 600}]
    recording = Recording(save(header, captures, (COMPONENTS * 2**23).astype("<i4").tobytes()))
    assert (recording.samp_rate, recording.center_freq) == (48000, 433e6)
    np.testing.assert_array_equal(recording.read() * 256, [SAMPLES])


@pytest.mark.parametrize(
    "text",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.upper(),
        TEXT.replace("2000000.0", '"2M"').replace("5800000000.0", '"5.8e9"'),
    ],
)
def test_metadata_as_people_save_it(text):
    recording = Recording(save(text=text))
    assert (recording.samples, recording.samp_rate, recording.center_freq) == (600, 2e6, 5.8e9)


def test_headers_and_trailer_in_a_dataset_of_another_name():
    data = stored()
    Path("other.dat").write_bytes(b"head" + data[:800] + b"again" + data[800:] + b"end")
    captures = [
        {"core:sample_start": 1000, "core:header_bytes": 4},
        {"core:sample_start": 1100, "core:header_bytes": 5},
    ]
    header = {"core:dataset": "other.dat", "core:trailing_bytes": 3, "core:offset": 1000}
    recording = Recording(save(header, captures, b""))
    np.testing.assert_array_equal(recording.read(), [SAMPLES])
    np.testing.assert_array_equal(recording.read(99, 2), [SAMPLES[99:101]])
    Path("rec.sigmf-meta").rename("other.sigmf-meta")
    np.testing.assert_array_equal(Recording("other.dat", "cf32").read(), [SAMPLES])


def test_archive_whole_and_truncated():
    save()
    path = archive("rec.sigmf-meta", "rec.sigmf-data")
    np.testing.assert_array_equal(Recording("packed").read(), [SAMPLES])
    content = path.read_bytes()
    path.write_bytes(content[: content.index(stored()) + 800])
    with pytest.warns(UserWarning, match="truncated"):
        np.testing.assert_array_equal(Recording(path).read(), [SAMPLES[:100]])


def test_archives_that_cannot_be_read_say_why():
    save(name="a")
    save(name="b")
    with pytest.raises(ValueError, match="holds 2 recordings"):
        Recording(archive("a.sigmf-data", "b.sigmf-data"))
    with pytest.raises(ValueError, match="holds no .sigmf-data"):
        Recording(archive("a.sigmf-meta"))
    with pytest.raises(ValueError, match="no SigMF metadata"):
        Recording(archive("a.sigmf-data"))


@pytest.mark.parametrize(
    "clue",
    [
        {"data": stored()[:803]},
        {"data": stored()[:800], "header": {"radcom:samples": 600}},
        {"data": stored()[:800], "annotations": [{"core:sample_start": 500}]},
        {"data": stored()[:800], "captures": [CAPTURE, {"core:sample_start": 500}]},
    ],
)
def test_a_truncated_file_gives_what_it_has(clue):
    with pytest.warns(UserWarning, match="'rec' is truncated"):
        recording = Recording(save(**clue))
    np.testing.assert_array_equal(recording.read(), [SAMPLES[:100]])


def test_nan_samples_are_counted_and_zeroed():
    recording = Recording(save(data=np.array([1, np.nan, 1j * np.inf, 2], "<c8").tobytes()))
    with pytest.warns(UserWarning, match="NaN"):
        np.testing.assert_array_equal(recording.read(), [[1, 0, 0, 2]])
    assert recording.invalid_samples == 2


@pytest.mark.parametrize("written", ["NaN", "nan", "-nan", "Infinity", '"NaN"', "0", "null"])
def test_a_frequency_that_is_no_number_is_unknown(written):
    assert Recording(save(text=TEXT.replace("5800000000.0", written))).center_freq is None


@pytest.mark.parametrize(("name", "code"), [("rf32_le", "<f4"), ("ri16_be", ">i2"), ("ru8", "u1")])
def test_two_real_channels_are_i_and_q(name, code):
    recording = Recording(save({"core:datatype": name, "core:num_channels": 2}, data=stored(code)))
    np.testing.assert_array_equal(recording.read(), [SAMPLES])


def test_a_format_corrects_foreign_metadata_aloud_and_never_ours():
    with pytest.warns(UserWarning, match="said to be cf32_le; reading it as ci16_le"):
        np.testing.assert_array_equal(Recording(save(data=stored("<i2")), "ci16").read(), [SAMPLES])
    np.testing.assert_array_equal(Recording(save(), raw_format="ci16").read(), [SAMPLES])
    with pytest.warns(UserWarning, match="is cf32_le by its own account"):
        recording = Recording(save({"radcom:samples": 600}), "ci16")
    np.testing.assert_array_equal(recording.read(), [SAMPLES])


def test_retuning_is_reported():
    with pytest.warns(UserWarning, match="retuned"):
        Recording(save(captures=[CAPTURE, {"core:sample_start": 9, "core:frequency": 1e9}]))


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"text": ""}, "empty"),
        ({"text": TEXT[:50]}, "not valid JSON"),
        ({"text": "[]"}, "not SigMF"),
        ({"text": "[" * 100_000}, "nested too deeply"),
        ({"header": {"core:datatype": None}}, "no core:datatype"),
        ({"header": {"core:datatype": "rf32_le"}}, "core:datatype.*real"),
        ({"header": {"core:datatype": "ci12"}}, "core:datatype.*not one of"),
        ({"header": {"core:sample_rate": 0}}, "core:sample_rate"),
        ({"header": {"core:sample_rate": float("nan")}}, "core:sample_rate"),
        ({"header": {"CORE:SAMPLE_RATE": 1e6}}, "given twice"),
        ({"header": {"core:num_channels": 10**12}}, "core:num_channels"),
        ({"header": {"core:metadata_only": True}}, "without samples"),
        ({"header": {"core:extensions": [{"name": "radcom", "version": "2.0.0"}]}}, "version"),
        ({"captures": [{"core:sample_rate": 1e6}]}, "changes within"),
        ({"captures": [3]}, "captures must be"),
    ],
)
def test_bad_metadata_names_the_file_and_the_cause(fault, complaint):
    with pytest.raises(ValueError, match=r"rec\.sigmf-meta.*" + complaint):
        Recording(save(**fault))


def test_missing_pieces_are_named():
    with pytest.raises(FileNotFoundError, match="nothing"):
        Recording("nothing")
    with pytest.raises(ValueError, match="is a folder"):
        Recording(".")
    Path(save() + ".sigmf-data").rename("raw.bin")
    with pytest.raises(ValueError, match=r"missing.*rec\.sigmf-data"):
        Recording("rec")
    with pytest.raises(ValueError, match="give format"):
        Recording("raw.bin")
    with Path("rec.sigmf-meta").open("wb") as file:
        file.truncate(2**25 + 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        Recording("rec")


ODD = st.one_of(st.integers(-9, 9999), st.integers(), st.floats(), st.text(max_size=3), st.just([]))
KEYS = ["sample_rate", "num_channels", "offset", "trailing_bytes", "dataset", "extensions"]
KEYS += ["sample_start", "header_bytes", "global_index", "frequency", "sample_count"]
SECTION = st.dictionaries(
    st.sampled_from([f"core:{key}" for key in KEYS] + ["radcom:samples", "radcom:samp_rate"]),
    ODD,
    max_size=3,
)


@settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(SECTION, st.lists(SECTION, max_size=3))
def test_any_metadata_is_read_within_the_file_or_refused(header, entries):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            recording = Recording(save(header, entries, annotations=entries))
    except ValueError:
        return
    assert recording.read().shape == (recording.channels, recording.samples)
    assert recording.channels * recording.samples <= len(SAMPLES)
