"""The settings that a recording brings to a command, and which source of them wins."""

import contextlib
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from foreign_files import auxi, wav
from gnuradio import radcom
from gnuradio.radcom import files, recordings

from radcom_cli import arguments, commands
from radcom_cli.recording_input import open_recording, sink, source


@pytest.fixture(autouse=True)
def own_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "_protected", [])


def parse(line="", config=None):
    words = ["rec", "--out", "got.bin", *line.split()]
    if config is not None:
        Path("settings.toml").write_text(config)
        words += ["--config", "settings.toml"]
    return arguments.parse(commands.load("rx"), words)


def record(name="rec", samp_rate=5e6, waveform=None, pri=100, center_freq=1e9):
    with recordings.Writer(name, samp_rate, center_freq, waveform, pri) as writer:
        writer.write(np.ones(1000))
    return name


def test_flag_beats_config_beats_metadata_beats_default():
    name = record(waveform=radcom.Waveform(4, 2, permute=False))
    settings = parse("--psk-order 8 --permute", "psk_order = 16\npri = 200\npermute = false")
    open_recording(settings, name)
    assert settings.waveform() == radcom.Waveform(4, 8, pri=200, samp_rate=5e6, center_freq=1e9)


def test_a_recorded_band_stays_centred_when_a_flag_changes_the_tones():
    settings = parse("--tones 2")
    open_recording(settings, record(waveform=radcom.Waveform(4)))
    assert settings.waveform().first_tone == -0.5


def test_recordings_that_disagree_are_refused_until_a_flag_decides():
    record("a", waveform=radcom.Waveform(4), pri=100)
    record("b", waveform=radcom.Waveform(4), pri=200)
    settings = parse()
    open_recording(settings, "a")
    with pytest.raises(ValueError, match=r"pri is 100 .*'a'.* 200 .*'b'.*--pri"):
        open_recording(settings, "b")
    settings = parse("--pri 50")
    open_recording(settings, "a")
    open_recording(settings, "b")
    assert settings.waveform().period() == 50


def test_another_sample_rate_is_resampled_or_refused():
    settings = parse("--samp-rate 20M")
    assert source(settings, open_recording(settings, record(samp_rate=40e6))).samples == 500
    with pytest.raises(ValueError, match="sample rate of 5M.*need 10M"):
        source(settings, open_recording(settings, record("slow", samp_rate=5e6)))


def test_a_rate_that_the_user_did_not_choose_is_pointed_out():
    settings = parse()
    with pytest.warns(UserWarning, match="sample rate of 40M.*give --samp-rate"):
        assert source(settings, open_recording(settings, record(samp_rate=40e6))).samples == 1000
    with pytest.warns(UserWarning, match="sample rate of 80M; resampling it to the waveform's 40M"):
        assert source(settings, open_recording(settings, record("b", 80e6))).samples == 500


def test_a_flag_relabels_a_recording_known_to_hold_this_waveform():
    settings = parse("--samp-rate 20M")
    recording = open_recording(settings, record(waveform=radcom.Waveform(4)))
    with pytest.warns(UserWarning, match="5M.*20M"):
        assert source(settings, recording).samples == 1000


@pytest.mark.parametrize("value", ["many", 1e9, 2.5, [], True, float("nan")])
def test_bad_recorded_setting_is_named(value):
    meta = Path(record(waveform=radcom.Waveform(4)) + ".sigmf-meta")
    document = json.loads(meta.read_text())
    document["global"]["radcom:tones"] = value
    meta.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="'rec': radcom:tones"):
        open_recording(parse(), "rec")


def test_a_recording_never_replaces_an_input():
    settings = parse()
    open_recording(settings, record())
    with pytest.raises(ValueError, match="would overwrite the input"):
        settings.output_file("rec.sigmf-meta")
    with pytest.raises(ValueError, match="would overwrite the input"):
        sink(settings, "rec")
    with pytest.raises(ValueError, match="needs a file name"):
        sink(settings, ".")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("tuned", "line", "carrier", "warning"),
    [
        (2.45e9, "", 2.45e9, None),
        (5.8e9, "", 5.8e9, "1.505032704G, .* 32 bits keeps of 5.8G"),
        (24.125e9, "", 24.125e9, "32 bits keeps of 24.125G"),
        (5_800_000_123, "", 1_505_032_827, "speeds are for .* may be 5.800000123G"),
        (5_800_000_123, "--center-freq 5.8G", 5.8e9, None),
        (5.8e9, "--recording-freq 1505032704", 1_505_032_704, None),
        (2**31, "", 5.8e9, None),
    ],
)
def test_a_wav_frequency_is_checked_before_it_sets_the_speeds(tuned, line, carrier, warning):
    Path("iq.wav").write_bytes(wav(bytes(400), before=auxi(tuned)))
    settings = parse(line)
    with pytest.warns(UserWarning, match=warning) if warning else contextlib.nullcontext():
        open_recording(settings, "iq.wav")
    assert settings.waveform().carrier() == carrier


def test_format_corrects_the_radars_wav_unless_the_other_input_needs_it():
    Path("iq.wav").write_bytes(wav(bytes([128] * 400), 8))
    Path("sent.raw").write_bytes(bytes(400))
    for sent, expected in ((record(samp_rate=20e6), "ci8"), ("sent.raw", "cu8")):
        words = ["--tx", sent, "--rx", "iq.wav", "--out", "out", "--format", "cs8"]
        settings = arguments.parse(commands.load("radar"), words)
        open_recording(settings, sent, sent=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            assert open_recording(settings, "iq.wav").format == expected
