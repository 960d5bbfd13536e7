"""Named scenes, scenes in files, and what loopback says became of each target."""

import dataclasses
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom import files, simulation
from gnuradio.radcom.simulation import SCENES, Impairments, Scene, Target

from radcom_cli import arguments, commands, scene_options, scene_output

LOOPBACK = commands.load("loopback")
# A tenth of the samples for the same speeds: range cells of 150 m, and 512 pulses a map.
QUICK = radcom.Waveform(pri=256, samp_rate=2e6)


@pytest.fixture(autouse=True)
def in_a_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "_protected", [])
    # The pictures have their own tests, and take longer than these runs.
    monkeypatch.setattr("gnuradio.radcom._radar.album.Album.figures", lambda self: {})


def chosen(*words):
    return scene_options.scene(arguments.parse(LOOPBACK, words))


def sensed(scene, duration=0.6, **radar):
    radar = {"delays": 16} | radar
    return simulation.loopback(
        QUICK, "o", scene=scene, duration=duration, radar=radar, record=False
    )


ODD = Scene([Target(1e3 / 3, snr_db=-7)], radio=Impairments(1.5, adc_bits=8), noise=False)


@pytest.mark.parametrize("scene", [*SCENES.values(), ODD], ids=[*SCENES, "odd"])
def test_a_printed_scene_reads_back_as_a_scene_and_as_a_config(scene):
    Path("mine.toml").write_text(scene.to_toml())
    assert chosen("--scene", "mine.toml") == chosen("--config", "mine.toml") == scene


def test_a_scene_is_chosen_by_flag_then_by_config():
    Path("lab").mkdir()
    Path("lab/bare.toml").write_text("clutter = 3\n[[targets]]\nrange_m = 9\n")
    Path("lab/a.toml").write_text('scene = "bare.toml"\n')
    Path("lab/b.toml").write_text('[loopback]\nscene = "Park"\n[scene]\nclutter = 1\n')
    assert chosen() == SCENES["street"]
    assert chosen("--config", "lab/a.toml") == Scene([Target(9)], clutter=3)
    assert chosen("--config", "lab/b.toml") == SCENES["park"]
    assert chosen("--config", "lab/b.toml", "--scene", "room") == SCENES["room"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "it is empty"),
        ("tones = 4\n[scene]\nclutter = 1", "'tones' is outside .* --config"),
        ("[scene]\n[[targets]]\nrange_m = 5", "'targets' is outside"),
        ("[scene]\nwind = 4", "did you mean wind_mps"),
        ("version = 2", "version 2"),
    ],
)
def test_a_bad_scene_file_is_refused_by_name(content, complaint):
    Path("bad.toml").write_text(content)
    with pytest.raises(ValueError, match=f"scene 'bad.toml'.*{complaint}"):
        chosen("--scene", "bad.toml")
    with pytest.raises(ValueError, match="did you mean motorway"):
        chosen("--scene", "moterway")


def test_the_duration_is_sensed_and_makes_no_recording(radcom_command):
    words = ["loopback", "--samp-rate", "2M", "--delays", 16, "--antennas", 2, "--duration", 0.7]
    finished = radcom_command(*words, "--scene", "room")
    assert finished.returncode == 0 and not finished.stderr
    assert "11 of 512 pulses (65.54 ms)" in finished.stdout
    assert not list(Path("radcom-out").glob("*.sigmf-*"))
    pictures = sorted(word for word in finished.stdout.split() if word.endswith(".png"))
    assert pictures == sorted(map(str, Path("radcom-out").glob("*.png"))) != []


@pytest.mark.parametrize(("name", "duration"), [("room", 1), ("park", 0.8), ("motorway", 0.3)])
def test_a_named_scene_tracks_its_targets_and_nothing_else(name, duration):
    waveform = radcom.Waveform(pri=256)
    report = simulation.loopback(waveform, "o", scene=name, duration=duration, record=False)
    assert [len(target["track_ids"]) for target in report["targets"]] == [1] * len(
        SCENES[name].targets
    )
    assert report["false_tracks"] == []


def test_a_walker_in_the_leakages_cell_is_not_hidden_by_its_own_image():
    room = SCENES["room"]
    scene = dataclasses.replace(room, targets=[dataclasses.replace(room.targets[0], range_m=7.5)])
    run = {"scene": scene, "duration": 1.5, "antennas": 2, "record": False}
    report = simulation.loopback(radcom.Waveform(pri=256), "o", **run)
    # It takes ten intervals of the 27 to learn that its two sides differ.
    assert report["targets"][0]["tracked_share"] > 0.6
    assert report["false_tracks"] == []


def test_a_scene_that_can_show_nothing_says_so():
    with pytest.warns(UserWarning) as caught:
        report = sensed(Scene(wind_mps=5), 0.1)
    assert ["no targets" in str(caught[0].message), "wind_mps" in str(caught[1].message)] == [1, 1]
    assert report["targets"] == report["false_tracks"] == []


def test_each_miss_has_its_cause_and_the_advice_works():
    targets = [
        Target(300, -9, snr_db=-15),
        Target(1500, 12, snr_db=-15),
        Target(600, 20, snr_db=-45),
        Target(900, 0, snr_db=-15),
        Target(750, -150, snr_db=-15),
    ]
    report = sensed(Scene(targets, leakage_db=30))
    causes = [target["cause"] for target in report["targets"]]
    assert causes == [None, "beyond the map", "too weak", "too slow", "too fast"]
    assert [target["tracked"] for target in report["targets"]] == [1, 0, 0, 0, 0]
    aliases = [row["id"] for row in report["radar"]["tracks"] if row["range_rate_mps"] > 50]
    assert report["false_tracks"] == sorted(aliases)

    text = " ".join(scene_output.describe(report, LOOPBACK.options.values()).split())
    assert "give --delays 32" in text and "--keep-static" in text and "lower --pri" in text
    more_db = int(text.partition("raise its snr_db by ")[2].split()[0])
    helped = [*targets[:2], Target(600, 20, snr_db=-45 + more_db)]
    report = sensed(Scene(helped, leakage_db=30), delays=32)
    assert [target["tracked"] for target in report["targets"]] == [1, 1, 1] and more_db < 25
    rows = np.genfromtxt("o/tracks.csv", delimiter=",", names=True)
    for target, verdict in zip(helped, report["targets"], strict=True):
        own = rows[np.isin(rows["id"], verdict["track_ids"])]
        assert own["range_rate_mps"] == pytest.approx(target.range_rate_mps, abs=0.5)


TREES = {"clutter": 8, "clutter_range_m": (295, 305), "clutter_snr_db": (20, 25), "wind_mps": 15}


@pytest.mark.parametrize(
    ("scene", "cause"),
    [
        (Scene([Target(300, 1.2, snr_db=-20)], **TREES), "in clutter"),
        (Scene([Target(300, 9, snr_db=-25)], leakage_db=75, radio="b210"), "clipping"),
        (Scene([Target(300, 9, snr_db=0), Target(301, 9, snr_db=-15)]), "unresolved"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_hides_a_target_is_named(scene, cause):
    assert cause in [target["cause"] for target in sensed(scene)["targets"]]


def test_a_miss_without_cancellation_asks_for_it():
    report = sensed(Scene([Target(300, 9, snr_db=-20)], leakage_db=50), clutter=False)
    assert "--clutter on" in scene_output.describe(report, LOOPBACK.options.values())


@pytest.mark.parametrize(
    ("command", "words", "warning"),
    [
        ("loopback", "--center-freq 2.4", "--center-freq 2.4 is taken as 2.4 Hz.* write 2.4G"),
        ("loopback", "--center-freq 915", "write 915M"),
        ("loopback", "--samp-rate 20", "--samp-rate 20 .* for 20 MHz, write 20M"),
        ("loopback", "--config lab.toml", "config 'lab.toml': samp_rate = 2048 .* write 2048k"),
        ("rx", "in --out o --recording-freq 433.92", "--recording-freq .* write 433.92M"),
        ("usrp", "--args a --out o --lo-offset -6", "--lo-offset .* write -6M"),
        ("loopback", "--center-freq 40k --samp-rate 8k", None),
        ("usrp", "--args a --out o --lo-offset 0", None),
    ],
)
def test_a_forgotten_unit_is_named(command, words, warning):
    Path("lab.toml").write_text("samp_rate = 2048")
    with pytest.warns(match=warning) if warning else warnings.catch_warnings():
        if not warning:
            warnings.simplefilter("error")
        arguments.parse(commands.load(command), words.split())
