"""Where a sweep's batches run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from .._limits import whole

MAX_THREADS = 1024
_SAMPLES_AT_ONCE = 2**27  # 1 GB of received samples, over all threads
_CONNECT_PATIENCE_S = 10
_WORKER_PATIENCE_S = 60


@dataclass(frozen=True)
class Workers:
    executor: Executor
    threads: Callable[[], int]
    """How many tasks can run at once just now."""
    batches_per_task: int


@contextlib.contextmanager
def local_workers(threads: int | None, samples_per_batch: int) -> Iterator[Workers]:
    """Threads are enough: the kernels and NumPy's generators release the GIL."""
    if threads is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        threads = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    count = min(whole("threads", threads, 1, MAX_THREADS), _SAMPLES_AT_ONCE // samples_per_batch)
    executor = ThreadPoolExecutor(count)
    try:
        yield Workers(executor, lambda: count, batches_per_task=8)
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """Dask itself gives the tasks of a lost worker to another."""
    try:
        import dask
        import distributed
    except ImportError as error:
        raise ValueError(
            f"scheduler needs Dask ({error}): install the extra 'dask', or python3-distributed"
        ) from None
    try:
        # A client that is given a bad address takes 20 s to give up.
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise ValueError(f"scheduler must be like tcp://HOST:8786 ({error})") from None
    encrypted = address.startswith(("tls:", "wss:"))
    if encrypted and not distributed.Security().get_connection_args("client")["ssl_context"]:
        raise ValueError("scheduler uses TLS: name the certificates in Dask's configuration")
    # Its log repeats, with tracebacks, what the errors raised here say.
    log = logging.getLogger("distributed.client")
    with contextlib.ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        stack.enter_context(
            dask.config.set({"distributed.comm.timeouts.connect": f"{_CONNECT_PATIENCE_S}s"})
        )
        try:
            client = distributed.Client(address, timeout=_CONNECT_PATIENCE_S, set_as_default=False)
        except OSError:
            raise ConnectionError(f"no Dask scheduler answers at {address!r}") from None
        stack.callback(client.close)
        executor = client.get_executor(pure=False)
        yield Workers(executor, _ClusterSize(client, address), batches_per_task=64)


class _ClusterSize:
    """Asks at most once a second, and ends the wait for a cluster that cannot answer."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads = 0
        self._asked = -float("inf")
        self._last_staffed = time.monotonic()

    def __call__(self) -> int:
        now = time.monotonic()
        if now - self._asked >= 1:
            self._asked = now
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:  # which one depends on how far Dask got in reconnecting
                raise ConnectionError(f"lost the Dask scheduler at {self._address!r}") from error
        if self._threads:
            self._last_staffed = now
        elif now - self._last_staffed > _WORKER_PATIENCE_S:
            raise TimeoutError(
                f"the Dask scheduler at {self._address!r} has had no worker for "
                f"{_WORKER_PATIENCE_S} s"
            )
        return self._threads
