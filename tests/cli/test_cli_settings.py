"""Flags, config files and metadata, and which of them wins."""

import codecs
from pathlib import Path

import pytest
from gnuradio import radcom
from gnuradio.radcom import _numbers, files
from hypothesis import given
from hypothesis import strategies as st

from radcom_cli import arguments, commands, errors, shared_options, values
from radcom_cli.options import Option

OWN = [
    Option("input", values.input_file, "a file"),
    Option("snr", values.many(values.number(-100, 100)), "levels", default=[10.0]),
    Option("fec", values.choice("none", "rs"), "coding", default="none"),
    Option("clutter", values.on_off, "cancel", default=True),
    Option("transmit", values.switch, "radiate", default=False, in_config=False),
]
DECLARED = {option.name: option for option in [*shared_options.SHARED, *OWN]}
PROBE = commands.Command("probe", "", DECLARED, shared_options.SHARED, ["scene"], None)
OTHER = commands.Command("other", "", {"pfa": Option("pfa", float, "")}, [], [], None)
CONFIG = '# réglages\ntones = 16\nsamp_rate = "10M"\ncenter_freq = 2.4e9\nfec = "rs"\n'


@pytest.fixture(autouse=True)
def two_commands(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "_protected", [])
    monkeypatch.setattr(commands, "names", lambda: ["other", "probe"])
    monkeypatch.setattr(commands, "load", {"probe": PROBE, "other": OTHER}.get)


def parse(line="", config=None):
    words = line.split()
    if config is not None:
        Path("my réglages.toml").write_bytes(config.encode() if isinstance(config, str) else config)
        words += ["--config", "my réglages.toml"]
    return arguments.parse(PROBE, words)


def test_defaults():
    settings = parse()
    assert settings.waveform() == radcom.Waveform(
        8, 4, 16, pri=256, samp_rate=20e6, center_freq=5.8e9
    )
    assert (
        settings[DECLARED["samp_rate"]],
        settings[DECLARED["center_freq"]],
        settings.waveform().period(),
    ) == (20e6, 5.8e9, 256)
    assert parse("--tones 16").waveform().samples_per_subpulse == 32
    assert parse("--pri 0").waveform().period() == 128


def test_waveform_flags():
    waveform = parse("--tones 4 --tone-step 2 --first-tone -2.5 --no-permute").waveform()
    assert waveform == radcom.Waveform(4, 4, None, 2, -2.5, False, 128, 20e6, 5.8e9)


@pytest.mark.parametrize(
    "text", ["20M", "20e6", "20E+6", "0.02G", "20000k", "20 MHz", "20MS/s", " 20_000_000 "]
)
def test_rates_as_people_type_them(text):
    assert _numbers.parse_number(text) == 20e6


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(-(2**70), 2**70))
def test_numbers_round_trip(real, whole):
    assert _numbers.parse_number(repr(real)) == real
    assert _numbers.parse_integer(str(whole)) == whole


def test_negative_values_are_not_flags():
    assert parse("--snr -5 -1e1 -.5 --snr 3")[DECLARED["snr"]] == [-5, -10, -0.5, 3]


@pytest.mark.parametrize(
    "content",
    [
        CONFIG,
        codecs.BOM_UTF8 + CONFIG.encode(),
        CONFIG.replace("\n", "\r\n"),
        CONFIG.replace("\n", "\r"),
        CONFIG.encode("utf-16"),
        codecs.BOM_UTF16_BE + CONFIG.encode("utf-16-be"),
        CONFIG.encode("utf-16-le"),
        CONFIG.encode("cp1252"),
        CONFIG.upper(),
        CONFIG.replace(" ", "\N{NO-BREAK SPACE}"),
        CONFIG.replace("_", "-"),
        CONFIG.replace('"10M"', "10_000_000").replace("16", '"16"').replace("2.4e9", '"2.4 GHz"'),
        "version = 1\n" + CONFIG,
        "tones = 4\npfa = 0.1\n[probe]\n" + CONFIG + "[other]\npfa = 0.5",
    ],
)
def test_config_as_people_save_it(content):
    settings = parse(config=content)
    found = (
        settings[DECLARED["tones"]],
        settings[DECLARED["samp_rate"]],
        settings[DECLARED["center_freq"]],
        settings[DECLARED["fec"]],
    )
    assert found == (16, 10e6, 2.4e9, "rs")


def test_config_tables_and_paths(tmp_path):
    folder = tmp_path / "set up"
    folder.mkdir()
    (folder / "é.bin").touch()
    text = 'input = "é.bin"\nsnr = 3\n[[Scene.Targets]]\nRange-M = 5'
    (folder / "c.toml").write_text(text, encoding="utf-8")
    settings = arguments.parse(PROBE, ["--config", "set up/c.toml"])
    assert settings[DECLARED["input"]] == Path("set up/é.bin")
    assert settings[DECLARED["snr"]] == [3]
    assert settings.table("scene") == {"targets": [{"range_m": 5}]}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("tone = 8", "unknown key 'tone'; did you mean tones"),
        ("sample_rate = 1e6", "did you mean samp_rate"),
        ("[other]\npfaa = 1", r"in \[other\]; did you mean pfa"),
        ("[waveform]\ntones = 8", r"unknown table \[waveform\]"),
        ("[scenes]\nx = 8", "did you mean scene"),
        ("scene = 3", "must be a table"),
        ("version = 2", "version 2"),
        ("tones = 8\nTones = 4", "given twice"),
        ("tones = 8\ntones = 4\n", "line 2"),
        ("samp_rate = 20M", "put the value in quotes"),
        ("clutter = True", "lower case"),
        ("samp_rate = nan", "samp_rate: .*not a finite"),
        ("tones = 8.5", "tones: .*whole"),
        ("tones = true", "tones: .*not a number"),
        ("tones = [8]", "tones: .*not a number"),
        ("tones = 2024-01-01", "tones: .*not a number"),
        ("snr = []", "snr: takes 1 to"),
        ("input = 3", "input: must be text"),
        ("transmit = true", "only on the command line"),
        ('input = "é"'.encode("cp1252"), "save the file as UTF-8"),
        (bytes(range(256)), "not valid TOML"),
        pytest.param("a = " + "[" * 100_000, "nested too deeply", id="deep array"),
        pytest.param("a." * 100_000 + "a = 1", "nested too deeply", id="deep key"),
        pytest.param("#" * (2**20 + 1), "larger than the limit", id="huge"),
    ],
)
def test_bad_config_names_the_file_and_the_cause(content, complaint):
    with pytest.raises(ValueError, match="réglages.*" + complaint):
        parse(config=content)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("--tones 257", "--tones: must be from 2 to 256"),
        ("--tones 1e400", "--tones: .*not a finite"),
        ("--tones", "--tones: expected one"),
        ("--samp-rate nan", "--samp-rate: "),
        ("--samp-rate -inf", "--samp-rate: "),
        ("--samp-rate -20M", "--samp-rate: must be from 0.001"),
        ("--samp-rate 20m", "--samp-rate: '20m' is ambiguous"),
        ("--center-freq 5,8G", "--center-freq: "),
        ("--fec turbo", "--fec: must be one of none, rs"),
        ("--clutter maybe", "--clutter: must be on or off"),
        ("--psk_order=2", "did you mean --psk-order"),
        ("stray", "unexpected argument 'stray'"),
        ("--input missing", "--input: there is no file 'missing'"),
        ("--input .", "--input: .* is a folder"),
        ("--config missing.toml", "--config: No such file"),
        ("--config .", "--config: Is a directory"),
    ],
)
def test_bad_flag_is_named(line, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse(line)


def test_library_errors_name_the_flag_and_where_its_value_came_from():
    settings = parse(config="samples_per_subpulse = 4")
    with pytest.raises(ValueError, match="samples_per_subpulse") as caught:
        settings.waveform()
    message, status = errors.explain(caught.value, DECLARED, settings.origins)
    assert status == 2
    assert "--samples-per-subpulse" in message
    assert "comes from config 'my réglages.toml'" in message


def test_names_in_paths_and_plain_words_are_not_respelled():
    text = "the input 'psk_order' in a/samp_rate or psk_order.bin has too few tones"
    assert errors.explain(ValueError(text), DECLARED, {}) == (text, 2)


def test_outputs_never_replace_an_input():
    Path("in.bin").write_text("x")
    Path("soft").symlink_to("in.bin")
    Path("hard").hardlink_to("in.bin")
    settings = parse("--input in.bin", config="")
    for name in ("in.bin", "./soft", "hard", "my réglages.toml", "a/../in.bin"):
        with pytest.raises(ValueError, match="would overwrite the input"):
            settings.output_file(name)
    with pytest.raises(ValueError, match="would overwrite the input"):
        settings.output_dir(".", "in.bin")
    with pytest.raises(ValueError, match="would overwrite the input"):
        files.AtomicFile("soft")


def test_outputs_of_the_wrong_kind_are_refused():
    Path("file").touch()
    with pytest.raises(ValueError, match="is a folder"):
        parse().output_file(".")
    with pytest.raises(ValueError, match="is a file"):
        parse().output_dir("file")
