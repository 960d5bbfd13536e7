"""Monte Carlo sweeps: reference rates, the same counts however they run, and resuming."""

import json
import os
import subprocess
import sys
import time

import pytest
from gnuradio.radcom import Waveform, simulation
from gnuradio.radcom.theory import Channel
from scipy import stats

WAVEFORM = Waveform()
SMALL = Waveform(4, 2)
BATCH = 4096  # pulses of SMALL


def counts(points):
    return [(point.snr_db, point.pulses, point.errors) for point in points]


@pytest.mark.parametrize(
    "channel, snr_db, reference",
    [
        (Channel.awgn(2), 14, 0.132),
        (Channel.awgn(2), 16, 0.0143),
        (Channel.awgn(4), 14, 0.0032),
        (Channel.rician(2.5, 2, 0.5), 20, 0.0351),
        (Channel.rayleigh(2, 0.5), 20, 0.0633),
    ],
)
def test_reference_error_rates(channel, snr_db, reference):
    (point,) = simulation.sweep(WAVEFORM, snr_db, channel, pulses=50_000)
    deviation = (reference * (1 - reference) * (1 / 50_000 + 1 / 300_000)) ** 0.5
    assert point.bler == pytest.approx(reference, abs=3 * deviation)
    assert point.bler_low <= min(point.union_bound, point.threshold_bound or 1)
    interval = stats.binomtest(point.errors, 50_000).proportion_ci(0.95)
    assert (point.bler_low, point.bler_high) == pytest.approx(tuple(interval))


@pytest.mark.parametrize("psk_order, permute", [(1, True), (2, True), (8, True), (4, False)])
def test_other_waveforms_meet_their_bounds_where_these_are_tight(psk_order, permute):
    waveform = Waveform(4, psk_order, permute=permute)
    snr_db = {1: 12, 2: 13, 4: 15, 8: 20}[psk_order]
    (point,) = simulation.sweep(waveform, snr_db, pulses=20_000, confidence=0.999)
    assert point.bler_low <= point.union_bound < 1.4 * point.bler_high


def test_counts_depend_on_the_seed_alone():
    channel, limits = Channel.rayleigh(2, 0.5), {"pulses": 50_001, "errors": 400}
    expected = simulation.sweep(SMALL, [10, 18, 25], channel, threads=1, **limits)
    assert expected[0].pulses == BATCH
    assert 400 <= expected[1].errors < 500
    assert expected[2].pulses == 50_001
    assert simulation.sweep(SMALL, [10, 18, 25], channel, threads=7, **limits) == expected
    assert simulation.sweep(SMALL, 18, channel, **limits) == expected[1:2]
    assert simulation.sweep(SMALL, 18, channel, seed=1, **limits) != expected[1:2]


def test_no_errors_and_only_errors():
    hopeless, clean = simulation.sweep(WAVEFORM, [-50, 60], pulses=100)
    assert (hopeless.bler, hopeless.bler_high, clean.bler, clean.bler_low) == (1, 1, 0, 0)
    assert clean.bler_high == pytest.approx(1 - 0.025**0.01)


def test_resumes_after_an_interruption(tmp_path):
    def interrupt(settled):
        if settled > 40_000:
            raise KeyboardInterrupt

    arguments = {"pulses": 100_001, "threads": 1, "checkpoint": tmp_path / "saved.json"}
    with pytest.raises(KeyboardInterrupt):
        simulation.sweep(SMALL, [10, 12], progress=interrupt, **arguments)
    resumed = simulation.sweep(SMALL, [10, 12], **arguments)
    assert 40_000 < sum(point.resumed_pulses for point in resumed) < 190_000
    assert counts(resumed) == counts(simulation.sweep(SMALL, [10, 12], pulses=100_001))


@pytest.mark.parametrize(
    "change, reused",
    [
        ({"pulses": 30_000}, True),
        ({"pulses": 5000}, False),
        ({"errors": 10}, False),
        ({"seed": 1}, False),
        ({"channel": Channel.rayleigh()}, False),
        ({"waveform": Waveform(4, 4)}, False),
    ],
)
def test_a_checkpoint_never_changes_the_counts(tmp_path, change, reused):
    arguments, saved = {"waveform": SMALL, "snr_db": 10, "pulses": 20_000}, tmp_path / "saved.json"
    simulation.sweep(**arguments, checkpoint=saved)
    resumed = simulation.sweep(**arguments | change, checkpoint=saved)
    assert counts(resumed) == counts(simulation.sweep(**arguments | change))
    assert (resumed[0].resumed_pulses > 0) == reused
    assert simulation.sweep(**arguments, checkpoint=saved)[0].resumed_pulses > 0 or reused


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[1]",
        '{"version": 1, "format": "other"}',
        '{"format": "radcom-sweep-checkpoint", "version": 2}',
        '{"format": "radcom-sweep-checkpoint", "version": 1, "points": {"a": [1, "2", 0]}}',
    ],
)
def test_a_foreign_file_is_not_taken_for_a_checkpoint(tmp_path, text):
    saved = tmp_path / "saved.json"
    saved.write_text(text)
    with pytest.raises(ValueError, match="saved.json"):
        simulation.sweep(SMALL, 10, checkpoint=saved)
    assert saved.read_text() == text


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two single-threaded workers, each its own process, on loopback."""
    distributed = pytest.importorskip("distributed")
    contact, processes = tmp_path / "scheduler.json", []
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *private, *arguments]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        with open(tmp_path / f"{role}{len(processes)}.log", "w") as log:
            processes.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        deadline = time.monotonic() + 120
        while not (contact.exists() and contact.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_counts(cluster, tmp_path):
    address, scheduler, doomed, survivor = cluster
    arguments = {"channel": Channel.rayleigh(2, 0.5), "pulses": 200_001, "errors": 3000}
    settled_at_death = []

    def stop_worker(settled):
        if settled > 60_000 and not settled_at_death:
            doomed.kill()
            settled_at_death.append(settled)

    found = simulation.sweep(SMALL, [16, 22], scheduler=address, progress=stop_worker, **arguments)
    assert settled_at_death[0] < 350_000
    assert doomed.wait() < 0 and survivor.poll() is None
    assert found == simulation.sweep(SMALL, [16, 22], **arguments)

    def stop_scheduler(settled):
        if settled:
            scheduler.kill()

    saved = tmp_path / "saved.json"
    with pytest.raises(ConnectionError, match="scheduler"):
        simulation.sweep(
            SMALL, 20, pulses=10**9, scheduler=address, progress=stop_scheduler, checkpoint=saved
        )
    assert saved.exists()


def test_a_checkpoint_of_release_0_1_0_resumes_in_any_later_one(tmp_path, monkeypatch):
    """If the counts change, so must `_LAST_CHANGED`, and then this checkpoint must not resume."""
    points = {"6aa844d77f97ed536857f3fe7c9a1317": [2, 1342, 684]}
    path = tmp_path / "checkpoint.json"
    path.write_text(
        json.dumps({"format": "radcom-sweep-checkpoint", "version": 1, "points": points})
    )
    monkeypatch.setattr("gnuradio.radcom.__version__", "9.9.9")
    waveform = Waveform(4, 2, first_tone=0, pri=100, samp_rate=1e6, center_freq=1e9)
    job = waveform, [9.5], Channel.rician(2.5, 2, 0.5)
    (resumed,) = simulation.sweep(*job, pulses=3 * BATCH, seed=3, checkpoint=path)
    assert resumed.resumed_pulses == 2 * BATCH
    assert counts([resumed]) == counts(simulation.sweep(*job, pulses=3 * BATCH, seed=3))
