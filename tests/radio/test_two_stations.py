"""`radcom usrp --role` on two virtual radios, and the commands of the manual's guide to it."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import virtual_radio
from virtual_radio import RANGE_RATE_MPS

PAGE = Path(__file__).parents[2] / "docs/two-stations.md"
# So that nothing depends on the machine's load.
PATIENT = ["--timeout", "100", "--live", "off"]


def check_tracked(folder, least_share=0.9):
    """The target is tracked in nearly every interval, and nothing else ever is."""
    tracks = virtual_radio.read_table(folder / "tracks.csv")
    intervals = json.loads((folder / "report.json").read_text())["radar"]["intervals"]
    assert len(set(tracks["interval"])) >= least_share * intervals - 3 > 0
    assert tracks["range_rate_mps"] == pytest.approx(RANGE_RATE_MPS, abs=0.5)


def test_the_guide_pings_and_fetches_a_file_while_both_stations_track(tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    script = script.replace("air=air", "air=air,air_patience=100")
    script = script.replace('radio="', 'radio="--timeout 100 ')
    shell = re.search(r"^    (unshare .*)", page, re.MULTILINE)[1].split()
    # The process namespace ends the stations with the shell, whatever becomes of that.
    command = [*shell, "--pid", "--kill-child", "--mount-proc", "bash", "-ec", script]
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
    env = {"PATH": path, "XDG_CONFIG_HOME": str(tmp_path), "LC_ALL": "C"}
    done = virtual_radio.run(command, 240, cwd=tmp_path, env=env, module_path=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(re.findall("bytes from 10.0.0.2", done.stdout)) >= 3
    assert (tmp_path / "fetched.bin").read_bytes() == (tmp_path / "sent.bin").read_bytes()
    assert done.stdout.count("round trip") == 2 and "Failed" not in done.stdout
    for name in ("left", "right"):
        check_tracked(tmp_path / name)
        report = json.loads((tmp_path / name / "report.json").read_text())
        assert report["tun"]["packets_out"] > 5 and report["station"]["pairings"] == 1
        for key in report["station"] | report["tun"]:
            assert f"`{key}`" in page


class Stations:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, role, *options, name=None, **device):
        serial = len(self.processes) + 1
        device = {"air": "air", "air_patience": 100, "serial": serial} | device
        words = ["--args", virtual_radio.device_args(**device), "--out", name or role, "--json"]
        words += ["--role", role, "--samp-rate", "1M", *PATIENT, *options]
        env = {"XDG_CONFIG_HOME": str(self.folder)}
        process = virtual_radio.start([*virtual_radio.RADCOM, "usrp", *words], self.folder, env)
        self.processes.append(process)
        return process

    def finish(self, process, status=0):
        done = virtual_radio.finish(process, 200)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return json.loads(done.stdout)

    def file(self, name, size):
        (self.folder / name).write_bytes(content := np.random.default_rng(size).bytes(size))
        return content


@pytest.fixture
def stations(tmp_path):
    made = Stations(tmp_path)
    yield made
    for process in made.processes:
        process.kill()
        process.communicate()


def test_files_cross_at_40_ppm_and_100_samples_apart_through_faults(stations, tmp_path):
    contents = {"leader": stations.file("a", 6000), "follower": stations.file("b", 5000)}
    options = ["--center-freq", "433M", "--pulses", "256", "--lead-time", "0.05"]
    device = {"link_db": 15, "overflow_at": 3.6, "buffer": 0.02}
    leader = stations.start("leader", "--input", "a", *options, ppm=-20, underflow_at=4.2, **device)
    follower = stations.start(
        "follower", "--input", "b", *options, ppm=20, position="30000:0", underflow_at=3, **device
    )
    reports = {"leader": stations.finish(leader), "follower": stations.finish(follower)}
    for role, other in (("leader", "follower"), ("follower", "leader")):
        assert (tmp_path / role / "received.bin").read_bytes() == contents[other]
        assert reports[role]["files"]["confirmed"] and reports[role]["overflows"] == 1
        assert reports[role]["station"]["path_delay_samples"] in (99, 100, 101, None)
        # The follower's slips leave its radar's delay where it was.
        spread = reports[role]["most_delay_samples"] - reports[role]["least_delay_samples"]
        assert spread < 0.1 and reports[role]["realignments"] <= 3
        check_tracked(tmp_path / role, 0.7)
    assert reports["follower"]["station"]["slips"] > 20


def test_each_station_senses_with_the_other_s_pulses_too(stations, tmp_path):
    options = ["--bistatic", "--center-freq", "433M", "--pulses", "256", "--lead-time", "0.05"]
    stations.file("a", 3000)
    options += ["--input", "a"]
    device = {"range": 3000, "range_rate": -60, "buffer": 0.02}
    leader = stations.start("leader", *options, ppm=-20, **device)
    follower = stations.start("follower", *options, ppm=20, position="60:0", **device)
    for role, process in (("leader", leader), ("follower", follower)):
        report = stations.finish(process)
        assert report["bistatic_radar"]["intervals"] >= 5 and report["files"]["confirmed"]
        for folder in (tmp_path / role, tmp_path / role / "bistatic"):
            tracks = virtual_radio.read_table(folder / "tracks.csv")
            assert len(tracks) >= 3 and len(set(tracks["id"])) == 1
            assert tracks["range_rate_mps"] == pytest.approx(-60, abs=1)
            assert tracks["range_m"] == pytest.approx(2900, abs=200)
            assert np.median(tracks["snr_db"]) > 38  # 42.8 on a clean map


def test_a_leader_that_hears_another_says_so(stations):
    # At 40 ppm each drifts into the other's listening half, if it did not start there.
    options = ["--center-freq", "433M", "--pulses", "64"]
    first = stations.start("leader", *options, name="first", ppm=-20)
    second = stations.start("leader", *options, name="second", ppm=20)
    assert any("another leader is on the air" in line for line in second.stderr)
    for process in (first, second):
        process.send_signal(signal.SIGINT)
    assert "is a leader too" in stations.finish(second, 1)["error"]


def test_rx_names_a_station_s_frames(stations, radcom_command):
    stations.finish(stations.start("leader", "--duration", "0.8", "--record"), 1)
    done = radcom_command("rx", "leader/tx.sigmf-meta", "--out", "nothing")
    assert done.returncode == 1 and "frame(s) are between two stations" in done.stdout


def test_a_follower_alone_sends_nothing_and_fails(stations, tmp_path):
    follower = stations.start("follower", "--duration", "0.6", tx_file="sent.cf32")
    assert "no other station was heard" in stations.finish(follower, 1)["error"]
    sent = np.fromfile(tmp_path / "sent.cf32", np.complex64)
    assert sent.size > 400_000 and not sent.any()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--role leader --pri 256", "--pri must be at least 320"),
        ("--role leader --mode rx", "--role has no use with --mode rx"),
        ("--role leader --fec rs", "--fec must be ldpc"),
        ("--role leader --packet-size 2000", "--packet-size must be from 1 to 1024"),
        ("--role leader --peer-id 1", "--station-id and --peer-id must differ"),
        ("--role leader --delays 120", "--delays must be at most 112"),
        ("--role leader --tun radcom0", "there is no interface 'radcom0'"),
        ("--role leader --tun radcom0 --address 10.0.0.1", "as in 10.0.0.1/24"),
        ("--tun radcom0", "--tun is for one of two stations"),
        ("--role leader --args driver=uhd,type=radcom_virtual", "through Soapy cannot"),
    ],
)
def test_what_cannot_work_is_refused(options, complaint, radio):
    if "driver=" in options:
        virtual_radio.need_soapy_bridge()
    done = virtual_radio.finish(radio.start(*options.split()))
    assert done.returncode == 2 and complaint in done.stderr, done.stderr
