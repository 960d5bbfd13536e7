"""Block error rate against SNR: Monte Carlo beside the bounds."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._limits import real, whole
from ..files import PathLike
from ._checkpoint import Checkpoint, Tally
from ._trials import Experiment, count_errors
from ._workers import Workers, dask_workers, local_workers

if TYPE_CHECKING:
    from .. import Waveform
    from ..theory import Channel

MAX_POINTS = 1000
MAX_PULSES = 10**13
_SAVE_EVERY_S = 1.0


@dataclass(frozen=True)
class SweepPoint:
    """The result at one SNR. A block error is a pulse with any tone or phase wrong.

    Args:
        snr_db: E/N0 on each antenna.
        pulses, errors: the pulses sent, and the block errors among them.
        bler: the block error rate.
        bler_low, bler_high: its Clopper-Pearson confidence interval.
        union_bound, nearest_neighbour, threshold_bound: what the functions of `theory` with these
            names give.
        resumed_pulses: how many of the pulses came from a checkpoint.
    """

    snr_db: float
    pulses: int
    errors: int
    bler: float
    bler_low: float
    """With ``bler_high``, the Clopper-Pearson confidence interval."""
    bler_high: float
    union_bound: float
    nearest_neighbour: float
    threshold_bound: float | None
    """None without fading."""
    resumed_pulses: int
    """How many of ``pulses`` came from the checkpoint."""


class _Count:
    """Adds up one experiment's batches in order, so that it always stops at the same one."""

    def __init__(
        self, experiment: Experiment, pulses: int, errors: int | None, checkpoint: Checkpoint
    ) -> None:
        self.experiment = experiment
        self.fingerprint = experiment.fingerprint()
        self._size = experiment.batch_pulses
        self._pulse_limit, self._error_limit = pulses, errors or pulses + 1
        saved = checkpoint.get(self.fingerprint)
        # A fresh run with lower limits would have stopped before the saved state.
        reachable = (
            saved.errors <= saved.batches * self._size <= pulses
            and saved.errors - saved.errors_in_last < self._error_limit
        )
        self.tally = saved if reachable else Tally()
        self.errors = self.tally.errors
        self.pulses = self.resumed_pulses = self._issued = self.tally.batches * self._size
        self._early: dict[int, list[int]] = {}

    @property
    def finished(self) -> bool:
        return self.pulses >= self._pulse_limit or self.errors >= self._error_limit

    @property
    def wants_more(self) -> bool:
        return not self.finished and self._issued < self._pulse_limit

    @property
    def in_flight(self) -> int:
        return self._issued - self.pulses

    @property
    def settled(self) -> int:
        """Pulses that are done or no longer needed."""
        return self._pulse_limit if self.finished else self.pulses

    def next_task(self, most_batches: int) -> tuple[int, int]:
        """A first batch and a number of pulses. Tasks start small, in case errors come fast."""
        first = self._issued // self._size
        batches = min(1 + first // 4, most_batches)
        pulses = min(batches * self._size, self._pulse_limit - self._issued)
        self._issued += pulses
        return first, pulses

    def add(self, first_batch: int, counts: list[int]) -> None:
        self._early[first_batch] = counts
        while not self.finished and self.tally.batches in self._early:
            for errors in self._early.pop(self.tally.batches):
                self.pulses = min(self.pulses + self._size, self._pulse_limit)
                self.errors += errors
                if self.pulses % self._size == 0:
                    self.tally = Tally(self.pulses // self._size, self.errors, errors)
                if self.finished:
                    return


def sweep(
    waveform: Waveform,
    snr_db: ArrayLike,
    channel: Channel | None = None,
    *,
    pulses: int = 100_000,
    errors: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: Callable[[int], object] | None = None,
) -> list[SweepPoint]:
    """Measures the block error rate at each SNR, with a receiver that knows the channel.

    Args:
        waveform: the pulses' waveform.
        snr_db: the values of E/N0 on each antenna.
        channel: a `theory.Channel`; by default white noise on one antenna.
        pulses, errors: a point ends after this many pulses, or with the batch that brings it to
            this many errors.
        seed: the same seed gives the same counts, wherever the work runs.
        confidence: of each point's interval.
        threads: by default one for each core.
        scheduler: the address of a Dask cluster to run on instead.
        checkpoint: a file from which a stopped sweep resumes.
        progress: called with the pulses settled, out of `pulses` for each point.
    """
    from ..theory import Channel
    from ..theory._arrays import finite, linear_snr

    snrs = np.atleast_1d(finite("snr_db", snr_db)) + 0.0  # -0.0 would be seeded apart from 0.0
    linear_snr(snrs)
    if snrs.ndim != 1 or not 1 <= snrs.size <= MAX_POINTS:
        raise ValueError(f"snr_db must be a list of 1 to {MAX_POINTS} values")
    if threads is not None and scheduler is not None:
        raise ValueError("give threads or scheduler, not both: a cluster has its own threads")
    pulses, seed = whole("pulses", pulses, 1, MAX_PULSES), whole("seed", seed, 0)
    errors = None if errors is None else whole("errors", errors, 1, MAX_PULSES)
    confidence = real("confidence", confidence, 0.5, 0.999999)
    saved = Checkpoint(checkpoint)
    channel = channel or Channel.awgn()
    counts = [
        _Count(Experiment(waveform, channel, float(snr), seed), pulses, errors, saved)
        for snr in snrs
    ]
    samples = channel.antennas * counts[0].experiment.batch_pulses * waveform.samples_per_pulse
    pool = local_workers(threads, samples) if scheduler is None else dask_workers(scheduler)
    with pool as workers:
        _run(counts, workers, saved, progress)
    return [_summarise(count, confidence) for count in counts]


def _run(
    counts: list[_Count],
    workers: Workers,
    checkpoint: Checkpoint,
    progress: Callable[[int], object] | None,
) -> None:
    running: dict[futures.Future[list[int]], tuple[_Count, int]] = {}
    saved_at = time.monotonic()
    try:
        while not all(count.finished for count in counts):
            room = 2 * max(workers.threads(), 1)
            while len(running) < room and (hungry := [one for one in counts if one.wants_more]):
                count = min(hungry, key=lambda one: one.in_flight)
                first, pulses = count.next_task(workers.batches_per_task)
                task = workers.executor.submit(count_errors, count.experiment, first, pulses)
                running[task] = count, first
            futures.wait(running, timeout=0.2, return_when=futures.FIRST_COMPLETED)
            for task in [task for task in running if task.done()]:
                count, first = running.pop(task)
                count.add(first, _result(task))
            if progress is not None:
                progress(sum(count.settled for count in counts))
            if time.monotonic() - saved_at > _SAVE_EVERY_S:
                checkpoint.save({count.fingerprint: count.tally for count in counts})
                saved_at = time.monotonic()
    finally:
        checkpoint.save({count.fingerprint: count.tally for count in counts})


def _result(task: futures.Future[list[int]]) -> list[int]:
    try:
        return task.result()
    except futures.CancelledError:
        raise ConnectionError("the Dask scheduler went away or cancelled the sweep") from None
    except MemoryError:
        raise
    except Exception as error:
        raise RuntimeError(
            f"a worker failed with {type(error).__name__}: {error}. On a cluster, the scheduler "
            "and every worker need this release of gr-radcom"
        ) from error


def _summarise(count: _Count, confidence: float) -> SweepPoint:
    from scipy.special import betaincinv

    from .. import theory

    experiment, wrong, right = count.experiment, count.errors, count.pulses - count.errors
    arguments = experiment.waveform, experiment.snr_db, experiment.channel
    tail = (1 - confidence) / 2
    fading = experiment.channel.fading
    return SweepPoint(
        snr_db=experiment.snr_db,
        pulses=count.pulses,
        errors=wrong,
        bler=wrong / count.pulses,
        bler_low=float(betaincinv(wrong, right + 1, tail)) if wrong else 0.0,
        bler_high=float(betaincinv(wrong + 1, right, 1 - tail)) if right else 1.0,
        union_bound=float(theory.union_bound(*arguments)),
        nearest_neighbour=float(theory.nearest_neighbour(*arguments)),
        threshold_bound=float(theory.threshold_bound(*arguments)) if fading else None,
        resumed_pulses=count.resumed_pulses,
    )
