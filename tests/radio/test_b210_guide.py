"""The commands of the manual's B210 guide, taken from the page and run on `profile=b210`.

Only two things are changed: the device's arguments, and a shorter time.
"""

import ast
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import virtual_radio
from virtual_radio import DELAY_SAMPLES, RANGE_M, RANGE_RATE_MPS

from radcom_cli import arguments, commands
from radcom_cli.commands import cable

CHECKOUT = Path(__file__).parents[2]
PAGE = CHECKOUT / "docs/hardware.md"
ANGLE_DEG = -25
# What is plugged in, by the heading that says so.
SCENES = {
    "On the cable": "target_db=-300",
    "Over the air": "",
    "Through a splitter": "target_db=-300",
    "With two antennas": f"angle={ANGLE_DEG},leakage_angle=40",
}
SHORTER = {"cable": ["--duration", "0.5"], "usrp": ["--duration", "0.5", "--live", "off"]}


def test_the_page_s_first_program_sends_a_file_and_gets_a_track(tmp_path):
    program = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    assert len(program.splitlines()) <= 10
    assert not re.search(r"\b_\w", program)
    home = {"XDG_CONFIG_HOME": str(tmp_path)}
    command = [sys.executable, "-c", program]
    done = virtual_radio.run(command, cwd=tmp_path, env=home, module_path=False)
    assert done.returncode == 0, done.stderr
    text, tracks = done.stdout.splitlines()[-2:]
    assert text == (tmp_path / "letter.txt").read_text()
    ((range_m, range_rate_mps),) = ast.literal_eval(tracks)
    assert RANGE_M / 2 < range_m < RANGE_M
    assert range_rate_mps == pytest.approx(RANGE_RATE_MPS, abs=0.05)


def guide():
    """(heading, command) for each line of the guide's shell blocks."""
    page = PAGE.read_text().replace("\\\n", "")
    section = page.partition("## A first day with a B210\n")[2].partition("\n## ")[0]
    for part in section.split("\n### ")[1:]:
        for block in re.findall(r"```sh\n(.*?)```", part, re.DOTALL):
            yield from ((part.partition("\n")[0], shlex.split(line)) for line in block.splitlines())


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """The report of each command, by heading and command name."""
    folder = tmp_path_factory.mktemp("guide")
    shutil.copy(CHECKOUT / "README.md", folder)
    reports = {"folder": folder}
    for heading, words in guide():
        if words[0] != "radcom":
            subprocess.run(words, cwd=folder, check=True)
            continue
        device = "type=radcom_virtual,profile=b210,channel_phase=random,log_file=sent.log,"
        words[words.index("type=b200")] = device + SCENES[heading] * (words[1] != "cable")
        done = virtual_radio.run(
            [*virtual_radio.RADCOM, *words[1:], *SHORTER.get(words[1], []), "--json"],
            timeout=400,
            cwd=folder,
            env={"XDG_CONFIG_HOME": str(folder)},
            module_path=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        reports[heading, words[1]] = json.loads(done.stdout)
    return reports


def runs(day):
    return [report for key, report in day.items() if key != "folder" and key[1] != "cable"]


def test_every_step_is_clean_and_on_the_carrier(day):
    assert len(runs(day)) == 5
    for report in runs(day):
        assert "warnings" not in report
        assert report["delay_samples"] == pytest.approx(DELAY_SAMPLES, abs=0.1)
        assert 0.05 < report["peak"] < 0.5
        assert report["overflows"] == report["underflows"] == report["late_starts"] == 0
    sent = virtual_radio.read_log(day["folder"] / "sent.log")
    assert {tuning["carrier"] for tuning in sent} == {5.8e9}
    assert all(abs(tuning["oscillator"] - 5.8e9) > tuning["samp_rate"] / 2 for tuning in sent)


def test_the_cable_test_finds_the_settings_that_the_guide_goes_on_with(day):
    report, used = day["On the cable", "cable"], day["On the cable", "usrp"]
    assert json.loads((day["folder"] / "cable-report.json").read_text())["rates"] == report["rates"]
    assert report["link_settings"] == {
        "samp_rate": used["samp_rate"],
        "lo_offset": used["lo_offset"],
        "tx_gain": used["tx_gain_db"],
        "rx_gain": pytest.approx(used["rx_gain_db"], abs=1),
    }
    assert [row["samp_rate"] for row in report["rates"]] == [1e6, 2e6, 5e6, 10e6, 20e6]
    assert "warnings" not in report
    used_rows = [
        row for row in report["rates"] if row["samp_rate"] <= report["settings"]["samp_rate"]
    ]
    assert len(used_rows) == 1 or not any(row["skipped_intervals"] for row in used_rows)
    for row in report["rates"]:
        assert row["start_up"] == {}
        assert row["delay_samples"] == pytest.approx(DELAY_SAMPLES, abs=0.1)
        assert row["phase_noise_deg"] == pytest.approx(0.6, rel=0.25)


def test_the_rehearsal_prints_what_the_guide_shows(day):
    report = day["On the cable", "cable"]
    words = ["--args", report["args"], "--max-tx-gain", "80"]
    printed = cable._describe(report, arguments.parse(commands.load("cable"), words))
    shown = re.search(r"```text\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    # A busy computer may leave the radar behind even at the first rate.
    printed = re.sub(r"the radar fell behind by \d+ map\(s\), ", "", printed)
    number = r"\d+(?:\.\d+)?"
    assert re.sub(number, "", printed).startswith(re.sub(number, "", shown))
    for ours, its in zip(re.findall(number, shown), re.findall(number, printed), strict=False):
        assert float(its) == pytest.approx(float(ours), rel=0.1)
    assert ("Link only:" in printed) == (report["settings"] != report["link_settings"])


def test_there_is_no_track_on_the_cable(day):
    assert day["On the cable", "usrp"]["radar"]["intervals"] >= 8
    assert day["On the cable", "usrp"]["radar"]["track_count"] == 0
    assert all(row["track_count"] == 0 for row in day["On the cable", "cable"]["rates"])


@pytest.mark.parametrize("heading", ["Over the air", "With two antennas"])
def test_a_target_gives_one_track_in_the_right_place(day, heading):
    radar = day[heading, "usrp"]["radar"]
    assert radar["track_count"] == 1
    (track,) = radar["tracks"]
    truth = RANGE_M + RANGE_RATE_MPS * (0.2 + track["time_s"])
    assert track["range_m"] == pytest.approx(truth, abs=1)
    assert track["range_rate_mps"] == pytest.approx(RANGE_RATE_MPS, abs=0.02)
    if heading == "With two antennas":
        assert track["x_m"] == pytest.approx(truth * np.sin(np.radians(ANGLE_DEG)), abs=5)
