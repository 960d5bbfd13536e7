"""Injects faults into the virtual B210, and checks the range after each and the memory throughout.

    unshare -rn python benchmarks/radio_faults.py [FAULTS]

The default of 1,000 takes seven minutes. The namespace keeps UHD's search off the network.
"""

import ctypes
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import radcom
from gnuradio.radcom import radios

RANGE_M, RANGE_RATE_MPS, LEAD_S = 4000.0, -4.0, 0.05
# Each cycle has an overflow, an underflow, and an underflow whose new burst starts late.
CYCLE_S, FAULTS_PER_CYCLE, FIRST_S = 1.6, 4, 1.0
OVERFLOW_S, UNDERFLOW_S, LATE_S = 0.0, 0.4, 0.9


def resident_mib() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


class _Heap(ctypes.Structure):
    """glibc's struct mallinfo2."""

    _fields_ = [("counts", ctypes.c_size_t * 10)]


def allocated_mib() -> float:
    """What malloc has handed out. The resident memory also has what was freed and is kept."""
    query = ctypes.CDLL(None).mallinfo2
    query.restype = _Heap
    counts = query().counts
    mapped, in_use = counts[4], counts[7]
    return (mapped + in_use) / 2**20


def listed(times: np.ndarray) -> str:
    return ":".join(f"{time:.2f}" for time in times)


def main(faults: int) -> None:
    cycles = FIRST_S + CYCLE_S * np.arange(-(-faults // FAULTS_PER_CYCLE))
    overflows, lates = cycles + OVERFLOW_S, cycles + LATE_S
    underflows = np.r_[cycles + UNDERFLOW_S, lates]
    args = (
        f"type=radcom_virtual,profile=b210,range={RANGE_M},range_rate={RANGE_RATE_MPS},"
        f"overflow_at={listed(overflows)},underflow_at={listed(underflows)},late_at={listed(lates)}"
    )
    waveform, duration = radcom.Waveform(pri=256, samp_rate=1e6), cycles[-1] + CYCLE_S
    memory = np.zeros((int(duration) + 1, 2))
    with (
        tempfile.TemporaryDirectory() as folder,
        radios.open_radio(args, waveform, tx_gain=80, rx_gain=46, lo_offset=6e5) as radio,
    ):
        options = {"repeat": True, "lead_time": LEAD_S, "radar": {"live": False}}
        run = radios.Transceiver(radio, folder, duration=duration, **options)

        def note_memory() -> None:
            second = min(int(run.status()["seconds"]), len(memory) - 1)
            memory[second] = resident_mib(), allocated_mib()

        report = run.run(note_memory)
        found = np.genfromtxt(Path(folder) / "detections.csv", delimiter=",", names=True)

    found = found[np.unique(found["interval"], return_index=True)[1]]  # each interval's strongest
    times = LEAD_S + found["time_s"]
    truth = RANGE_M + np.fmod(RANGE_RATE_MPS * times, RANGE_M / 2)
    gaps = np.r_[np.sort(np.r_[overflows, underflows]), np.inf]
    after_each = np.histogram(times, gaps)[0]
    print(", ".join(f"{key} {report[key]}" for key in ("overflows", "underflows", "late_starts")))
    print(
        f"delay {report['least_delay_samples']:.3f} to {report['most_delay_samples']:.3f} samples"
    )
    print(f"{len(found)} of {report['radar']['intervals']} intervals have a detection")
    radar = report["radar"]
    print(f"{radar['detections'] - len(found)} other detections, {radar['track_count']} track(s)")
    print(f"at least {after_each.min()} intervals between one gap and the next")
    print(f"largest range error {np.abs(found['range_m'] - truth).max():.1f} m; a sample is 150 m")
    print(f"largest speed error {np.abs(found['range_rate_mps'] - RANGE_RATE_MPS).max():.3f} m/s")
    for kind, series in zip(("resident", "allocated"), memory.T, strict=True):
        tenths = " ".join(f"{np.median(part):.1f}" for part in np.array_split(series, 10))
        print(f"median {kind} memory in each tenth of the run, MiB: {tenths}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
