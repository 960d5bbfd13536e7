"""Two stations on virtual radios: the figures of docs/two-stations.md.

    unshare -rn python benchmarks/two_stations.py rate|loss|round_trip|cost|soak [SECONDS [SPEED]]

Each station is a process of its own. The namespace keeps UHD's search off the network.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import radcom
from gnuradio.radcom import radios

PERIOD, PACKET, FRAME_PULSES = 512, 256, 125
B210 = {"tx_gain": 80, "rx_gain": 46}
PATIENCE_S = 3600


def resident_mib() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def own_cpu_s() -> float:
    """Of all threads but the radio's, in which the virtual device does its work."""
    total = 0
    for task in Path("/proc/self/task").iterdir():
        if "usrp" not in (task / "comm").read_text():
            total += int((task / "schedstat").read_text().split()[0])
    return total / 1e9


class Counting:
    """Numbered datagrams through a station, as fast as it takes them or `gap_s` apart."""

    def __init__(self, port: int, run_number: int, size: int, gap_s: float) -> None:
        self.ends = {"udp_in": port, "udp_out": port + 1}
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", port + 1))
        self._socket.setblocking(False)
        self._run, self._size, self._gap_s = run_number, size, gap_s
        self._sent, self._due_s = 0, 0.0
        self.arrived: list[tuple[int, int]] = []
        self.acknowledged: list[int] = []
        self._settled = (0, 0)

    def poll(self, status: dict[str, Any]) -> None:
        counts = status["station"]
        # Both counts go through the packets in order, and a give-up takes all that are left.
        acknowledged, given_up = counts["packets_acknowledged"], counts["given_up"]
        self.acknowledged += range(sum(self._settled), acknowledged + self._settled[1])
        self._settled = acknowledged, given_up
        waiting = self._sent - acknowledged - given_up
        if counts["up"] and waiting < 12 and status["seconds"] >= self._due_s:
            data = struct.pack(">II", self._run, self._sent).ljust(self._size, b".")
            self._socket.sendto(data, ("127.0.0.1", self.ends["udp_in"]))
            self._sent, self._due_s = self._sent + 1, status["seconds"] + self._gap_s
        self.collect()

    def collect(self) -> None:
        try:
            while True:
                self.arrived.append(struct.unpack_from(">II", self._socket.recv(2000)))
        except BlockingIOError:
            pass


def work(
    out: str, device: str, waveform: dict, tuning: dict, run: dict, counting: list | None
) -> None:
    """One radio's run. It prints the report, and what was seen at each poll."""
    traffic = Counting(*counting) if counting else None
    args = f"type=radcom_virtual,{device}"
    polls = []
    with radios.open_radio(args, radcom.Waveform(**waveform), **tuning) as radio:
        ends = traffic.ends if traffic else {}
        transceiver = radios.Transceiver(radio, out, timeout=PATIENCE_S, **run, **ends)

        def poll() -> None:
            status = transceiver.status()
            if traffic:
                traffic.poll(status)
            if polls and status["seconds"] < polls[-1][0] + (1 if traffic else 0.01):
                return
            link = status.get("station", {})
            seen = (link.get(key, 0) for key in ("up", "bytes_received"))
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # a thread ended
                polls.append((status["seconds"], *seen, own_cpu_s(), resident_mib()))

        report = transceiver.run(poll)
    if traffic:
        traffic.collect()
        report |= {"arrived": traffic.arrived, "acknowledged": traffic.acknowledged}
    print(json.dumps(report | {"polls": polls}))


class Trial:
    def __init__(self, folder: str, waveform: dict, device: str = "", **tuning: float) -> None:
        self.folder, self._tuning, self._device = Path(folder), tuning, device
        self._waveform = {"pri": PERIOD, "center_freq": 5.8e9} | waveform
        self._started = 0

    def start(self, role: str | None, device: str = "", counting: list | None = None, **run: Any):
        """Without a role it is a radio alone, with its own period, in the Python of BASELINE."""
        self._started += 1
        place = "ppm=-20" if role == "leader" else "ppm=20,position=60:0"
        shared = f"air=air,air_patience={PATIENCE_S},serial={self._started},{place}"
        words = {
            "out": f"{role}{self._started}",
            "device": ",".join(filter(None, (self._device, device, role and shared))),
            "waveform": self._waveform | ({} if role else {"pri": PERIOD // 2}),
            "tuning": self._tuning,
            "run": run | ({"role": role} if role else {}),
            "counting": counting,
        }
        python = sys.executable if role else os.environ.get("BASELINE", sys.executable)
        command = [python, Path(__file__).resolve(), json.dumps(words)]
        return subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)

    def file(self, size: int) -> str:
        (self.folder / "file").write_bytes(np.random.default_rng(size).bytes(size))
        return "file"


def finish(process: subprocess.Popen) -> dict[str, Any]:
    report = json.loads(process.communicate()[0].splitlines()[-1])
    names = ("seconds", "up", "received", "cpu_s", "mib")
    return report | dict(zip(names, np.array(report["polls"], float).T, strict=True))


def carry_files(folder: str, size: int, outage: float) -> None:
    trial = Trial(folder, {"samp_rate": 25e6}, f"outage={outage},buffer=0.002")
    # The radar is left almost nothing to do, since it has no bearing on this.
    run = {"input": trial.file(size), "radar": {"clutter": False, "delays": 4}, "lead_time": 0.02}
    stations = [trial.start(role, f"seed={seed}", **run) for seed, role in enumerate(ROLES)]
    reports = [finish(station) for station in stations]
    one_way = PACKET / (FRAME_PULSES * PERIOD / 25e6)
    for number, (report, other) in enumerate(zip(reports, reports[::-1], strict=True), 1):
        arrived = trial.folder / f"{report['station']['role']}{number}" / "received.bin"
        whole = arrived.read_bytes() == (trial.folder / "file").read_bytes()
        began, ended = (
            report["seconds"][np.argmax(at)] for at in (report["up"], report["received"] >= size)
        )
        sent = other["station"]
        lost = sent["retransmissions"] / (sent["retransmissions"] + sent["fragments_sent"])
        print(
            f"to the {report['station']['role']}: whole {whole}, {lost:.1%} of frames lost, "
            f"{size / (ended - began) / one_way:.1%} of a one-way link's rate"
        )


def round_trip(folder: str) -> None:
    device = "profile=b210,num_send_frames=16"
    for rate, duration in ((20e6, 1.0), (1e6, 8.0)):
        trial = Trial(folder, {"samp_rate": rate, "center_freq": 433e6}, device, **B210)
        run = {"duration": duration, "lead_time": 0.05, "radar": {"pulses": 64, "clutter": False}}
        stations = [
            trial.start(role, counting=[5000 + 10 * n, 0, 84, 700 * PERIOD / rate], **run)
            for n, role in enumerate(ROLES)
        ]
        for counts in (finish(station)["station"] for station in stations):
            print(
                f"{rate / 1e6:g} MS/s, {counts['role']}: {1e3 * counts['round_trip_s']:.1f} ms, "
                f"least {1e3 * counts['least_round_trip_s']:.1f}, "
                f"{counts['packets_acknowledged']} packets"
            )


def cost(folder: str) -> None:
    """With the link full both ways, and every interval of the radar processed."""
    trial = Trial(folder, {"samp_rate": 20e6}, "profile=b210,range=150", lo_offset=12e6, **B210)
    run = {"input": trial.file(10**6), "duration": 0.9, "lead_time": 0.02, "radar": {"live": False}}
    # Two at once, like the stations, since busy neighbours make a core slower.
    alone, twin = (trial.start(None, fec="ldpc", **run) for _ in ROLES)
    baselines = [finish(alone), finish(twin)]
    stations = [trial.start(role, **run) for role in ROLES]

    def cpu_s(report: dict[str, Any]) -> float:
        steady = (report["seconds"] > 0.25) & (report["seconds"] < 0.88)
        return float(np.polyfit(report["seconds"][steady], report["cpu_s"][steady], 1)[0])

    alone_s = np.mean([cpu_s(report) for report in baselines])
    print(f"a radio alone takes {alone_s:.2f} s of CPU time a second")
    for report in map(finish, stations):
        rate = report["station"]["bytes_acknowledged"] / report["duration_s"]
        print(
            f"the {report['station']['role']}, at {rate:.0f} B/s: "
            f"{cpu_s(report) / alone_s:.2f} times that"
        )


def soak(folder: str, seconds: float = 600, speed: float = 10) -> None:
    """The follower is restarted after a third of the time, and the leader after two."""
    device = f"speed={speed},range=60000,range_rate=-60"
    trial, runs = Trial(folder, {"samp_rate": 250e3, "center_freq": 100e6}, device), {}

    def start(role: str, duration: float) -> None:
        number = len(runs)
        times = np.arange(10 + number, duration - 10, 20)
        faults = (":".join(map(str, at)) for at in (times, times + 7))
        device = "overflow_at={},underflow_at={}".format(*faults)
        counting = [5000 + 10 * number, number, 300, 0]
        options = {"duration": duration, "radar": {"pulses": 64, "live": False}}
        runs[role, number] = trial.start(role, device, counting, **options)

    start("leader", 2 * seconds / 3)
    start("follower", seconds / 3)
    reports = {("follower", 1): finish(runs["follower", 1])}
    start("follower", 2 * seconds / 3)
    reports["leader", 0] = finish(runs["leader", 0])
    start("leader", seconds / 3)
    reports |= {key: finish(runs[key]) for key in (("follower", 2), ("leader", 3))}
    for (role, number), report in sorted(reports.items(), key=lambda item: item[0][1]):
        others = [each for (other, _), each in sorted(reports.items()) if other != role]
        arrived = [n for each in others for run, n in each["arrived"] if run == number]
        counts, memory = report["station"], np.array_split(report["mib"], 5)
        print(
            f"{role}: {report['duration_s']:.0f} s, {report['overflows']} overflows, "
            f"{report['underflows']} underflows, {counts['pairings']} pairing(s), "
            f"up {report['up'].mean():.1%} of the time, {counts['slips']} slips, "
            f"{report['radar']['track_count']} track(s) "
            f"in {report['radar']['intervals']} intervals\n"
            f"  {len(report['acknowledged'])} acknowledged, of which "
            f"{len(set(report['acknowledged']) - set(arrived))} never arrived; "
            f"{counts['given_up']} given up; once and in order: {arrived == sorted(set(arrived))}\n"
            f"  most memory in each fifth, MiB: {' '.join(f'{part.max():.1f}' for part in memory)}"
        )


ROLES = ("leader", "follower")
TRIALS = {
    "rate": lambda folder: carry_files(folder, 200_000, 0),
    "loss": lambda folder: carry_files(folder, 10**6, 0.18),
    "round_trip": round_trip,
    "cost": cost,
    "soak": lambda folder: soak(folder, *map(float, sys.argv[2:])),
}

if __name__ == "__main__":
    if len(sys.argv) > 1 and sys.argv[1].startswith("{"):
        work(**json.loads(sys.argv[1]))
    elif len(sys.argv) > 1 and sys.argv[1] in TRIALS:
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        with tempfile.TemporaryDirectory() as scratch:
            TRIALS[sys.argv[1]](scratch)
    else:
        sys.exit(__doc__)
