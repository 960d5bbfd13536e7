"""radcom ambiguity, sweep and figures, as a user runs them."""

import csv
import json
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.radcom import Waveform, plots, simulation, theory

from radcom_cli import arguments, commands
from radcom_cli.commands import sweep

PNG = b"\x89PNG"
PERMUTATION = [2, 7, 5, 0, 4, 1, 6, 3]


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_ambiguity_of_the_papers_example(radcom_command, tmp_path):
    degrees = [135, 135, 135, 90, 135, 90, 45, 90]
    pulse = ["--permutation", *PERMUTATION, "--phases-deg", *degrees, "--first-tone", 0]
    done = radcom_command("ambiguity", *pulse, "--points", 64, "--out", "né w", "--json")
    out = tmp_path / "né w"
    assert done.returncode == 0
    assert json.loads((out / "report.json").read_text()) == done.report
    assert done.report["cramer_rao"]["paper"] == {
        "valid": False,
        "range_m": None,
        "velocity_mps": None,
    }
    example = PERMUTATION, np.radians(degrees)
    exact = theory.cramer_rao(*example, 20, samples_per_subpulse=16)
    assert done.report["cramer_rao"]["exact"]["range_m"] == pytest.approx(exact.range_m(0.8e-6))
    saved = np.load(out / "ambiguity.npz")
    expected = theory.ambiguity(*example, saved["delay"], saved["doppler"][:, None])
    assert saved["magnitude"] == pytest.approx(np.abs(expected), abs=1e-6)
    cut = rows(out / "cuts.csv")[2500]
    expected = theory.zero_doppler_cut(*example, float(cut["delay"]))
    assert float(cut["zero_doppler_cut"]) == pytest.approx(expected)
    assert all((out / name).read_bytes().startswith(PNG) for name in ("ambiguity.png", "cuts.png"))


def test_ambiguity_of_the_largest_pulse_by_index(radcom_command):
    index = 7**700
    done = radcom_command("ambiguity", "--tones", 256, "--index", index, "--points", 9, "--json")
    assert done.report["permutation"] == Waveform(256).encode(index)[0].tolist()
    assert done.report["peak_sidelobe"] is None
    assert "sidelobe" in done.stderr


def test_sweep_writes_its_points(radcom_command, tmp_path):
    fading = ["--channel", "rician", "--antennas", 2, "--k-factor", 10, "--rho", 0.5]
    done = radcom_command(
        "sweep", *fading, "--snr", -3, 15, 40, "--pulses", "2k", "--out", "o", "--json"
    )
    channel = theory.Channel.rician(10, 2, 0.5)
    expected = simulation.sweep(Waveform(), [-3, 15, 40], channel, pulses=2000)
    assert done.report["points"] == [vars(point) for point in expected]
    assert json.loads((tmp_path / "o/sweep.json").read_text()) == done.report
    assert [float(row["bler"]) for row in rows(tmp_path / "o/sweep.csv")] == [
        point.bler for point in expected
    ]
    assert (tmp_path / "o/sweep.png").read_bytes().startswith(PNG)


def test_sweep_finds_the_interesting_snrs(radcom_command):
    done = radcom_command("sweep", "--tones", 16, "--psk-order", 8, "--pulses", 200, "--json")
    points = done.report["points"]
    assert points[0]["bler"] > 0.3 and points[-1]["bler"] == 0


def levels(*words):
    settings = arguments.parse(commands.load("sweep"), ["--snr", *words])
    return settings[sweep.SNR]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("14,16", [14, 16]),
        ("14, 16 18", [14, 16, 18]),
        ("10:20:2", [10, 12, 14, 16, 18, 20]),
        ("-2:0,7 10:15:2", [-2, -1, 0, 7, 10, 12, 14]),
        ("0:0.4:0.1", [0, 0.1, 0.2, 0.3, 0.4]),
        ("3:1:-1", [3, 2, 1]),
    ],
)
def test_snr_as_lists_and_ranges(typed, expected):
    assert levels(*typed.split()) == expected


@pytest.mark.parametrize("typed", ["0:2:20", "10:2:20", "1:9:0", "0:200:1e-9", "1:2:3:4", "1,,2"])
def test_a_range_in_another_order_is_refused(typed):
    with pytest.raises(ValueError, match="--snr"):
        levels(typed)


def test_figures_by_their_numbers_in_the_paper(radcom_command, tmp_path):
    assert plots.paper_figure_names([11, "Fig. 9"]) == [
        "bler_awgn",
        "bler_awgn_exhaustive",
        "sidelobes",
    ]
    figures = radcom_command("figures", "--out", "f", "--only", "5", "--json").report["figures"]
    assert list(figures) == ["cramer_rao_stepped"]
    change = figures["cramer_rao_stepped"]["change_by_psk"]
    assert change["example"]["doppler"] == pytest.approx(-0.35, abs=0.005)


def test_a_killed_sweep_resumes(radcom_command, tmp_path):
    words = ["sweep", "--tones", "4", "--snr", "14", "--threads", "1", "--out", str(tmp_path)]
    checkpoint = tmp_path / "checkpoint.json"
    with subprocess.Popen(
        [sys.executable, "-m", "radcom_cli", *words, "--pulses", "1e12"]
    ) as child:
        while not checkpoint.exists() and child.poll() is None:
            time.sleep(0.05)
        child.kill()
    assert not (tmp_path / "sweep.json").exists()
    ((batches, _, _),) = json.loads(checkpoint.read_text())["points"].values()
    pulses = batches * 4096 + 5000
    (point,) = radcom_command(*words, "--pulses", pulses, "--json").report["points"]
    assert point["resumed_pulses"] == pulses - 5000
    assert point["errors"] == simulation.sweep(Waveform(4), 14, pulses=pulses)[0].errors


def test_figures_draws_them_all(radcom_command, tmp_path):
    quick = ["--pulses", 200, "--sidelobe-pulses", 5]
    done = radcom_command("figures", "--out", "f", *quick, "--json", timeout=280)
    figures = done.report["figures"]
    assert len(figures) == 13
    for figure in figures.values():
        assert (tmp_path / "f" / figure["picture"]).read_bytes().startswith(PNG)
        assert (tmp_path / "f" / figure["data"]).stat().st_size > 100
    assert figures["bler_awgn_exhaustive"]["disagreements"] == 0
    assert float(rows(tmp_path / "f/bler_awgn_exhaustive.csv")[0]["bler_exhaustive"]) > 0.5
    assert not figures["cramer_rao_permuted"]["valid"]["paper_with_psk"]


@pytest.mark.parametrize(
    "words, named",
    [
        ("ambiguity --index 2642411520", "--index"),
        ("ambiguity --index 1 --phases 0", "--index"),
        ("ambiguity --permutation 0 1 2", "--permutation"),
        ("ambiguity --tones 3 --permutation 0 1 1", "--permutation"),
        ("ambiguity --tones 2 --phases 0 4", "--phases"),
        ("sweep --snr nan", "--snr"),
        ("sweep --snr 10 --threads 2 --scheduler tcp://127.0.0.1:1", "--threads"),
        ("sweep --snr 10 --scheduler 127.0.0.1", "--scheduler"),
        ("figures --out f --only rayleigh", "bler_rayleigh"),
        ("figures --out f --only 1", "2 to 13"),
    ],
)
def test_bad_usage_names_the_option_and_writes_nothing(radcom_command, tmp_path, words, named):
    done = radcom_command(*words.split())
    assert done.returncode == 2
    assert named in done.stderr
    assert not list(tmp_path.iterdir())
