"""Running a flowgraph so that an error or a signal ends it instead of hanging it."""

from __future__ import annotations

import contextlib
import functools
import re
import signal
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import pmt
from gnuradio import gr

from ._lifetime import Anchored
from .bindings import _waveform

_WORK_DONE = -1
_POLL_S = 0.05
_STOP_PATIENCE_S = 10.0

_Method = TypeVar("_Method", bound=Callable[..., Any])
# Python blocks that failed, by their unique id. Each holds its exception.
_failed: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_runs: list[_Run] = []


class BlockError(RuntimeError):
    """A C++ block failed, or the flowgraph would not stop."""


class _Run:
    """One flowgraph under run(), and the aliases of its blocks."""

    def __init__(self, flowgraph: gr.top_block) -> None:
        self._flowgraph = flowgraph
        self._aliases: set[str] = set()
        self.failure = ""

    def list_blocks(self) -> None:
        """Works only between start() and stop(), and a lock may have added blocks."""
        edges = self._flowgraph.edge_list() + self._flowgraph.msg_edge_list()
        self._aliases |= set(re.findall(r"(?:^|->)(.+?):[^:]*?(?=->|$)", edges, re.MULTILINE))

    def holds(self, block: Any) -> bool:
        return block.alias() in self._aliases

    def raise_first_error(self) -> None:
        failures = _waveform.block_failures()
        if any(alias not in self._aliases for _, alias, _ in failures):
            self.list_blocks()
        for block_id, alias, cause in failures:
            if alias in self._aliases:
                self.failure = cause
                raise getattr(_failed.get(block_id), "_error", BlockError(cause))


def _report(block: Any, error: Exception) -> None:
    if all(block_id != block.unique_id() for block_id, *_ in _waveform.block_failures()):
        block._error = error
        _failed[block.unique_id()] = block
        # Under run(), the caller gets the exception instead of a log line.
        quietly = any(run.holds(block) for run in _runs)
        text = str(error).encode(errors="backslashreplace").decode()
        _waveform.report_block_error(block.gateway, text, quietly)


def failure_around(block: Any) -> str:
    """The error that cut short this run of a Python block's flowgraph, or an empty string."""
    stopped_for = next((run.failure for run in _runs if run.holds(block)), "")
    return _waveform.failure_reaching(block.gateway) or stopped_for


def guarded(method: _Method) -> _Method:
    """For work() and message handlers: an exception ends the block, and run() raises it."""

    @functools.wraps(method)
    def call(block: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return method(block, *args, **kwargs)
        except Exception as error:
            _report(block, error)
            return _WORK_DONE

    return cast(_Method, call)


class message_sink(Anchored, gr.basic_block):
    """Calls `callback(message)` for each message on the input `port`, the last ones included."""

    def __init__(self, callback: Callable[[Any], object], port: str = "in") -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self._callback = callback
        self._port = pmt.intern(port)
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._handle)

    @guarded
    def _handle(self, message: Any) -> None:
        self._callback(message)

    def start(self) -> bool:
        _waveform.forget_done_notices(self.gateway)
        return True

    def stop(self) -> bool:
        # The news that upstream has finished can overtake its last messages.
        while not self.empty_p(self._port):
            self._handle(self.delete_head_nowait(self._port))
        return True


def expose_port(outer: gr.hier_block2, inner: gr.basic_block, port: str, output: bool) -> None:
    """Gives a hierarchical block a message port of an inner block, without leaking either."""
    _waveform.expose_port(outer._impl, inner.to_basic_block(), port, output)


@contextlib.contextmanager
def _supervising(current: _Run) -> Iterator[list[int]]:
    """Gives the signals caught. Meanwhile guarded() leaves the reporting to run()."""
    caught: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in ((signal.SIGINT, signal.SIGTERM) if in_main_thread else ())
    }
    _runs.append(current)
    try:
        yield caught
    finally:
        _runs.remove(current)
        for number, handler in previous.items():
            signal.signal(number, handler)


def run(flowgraph: gr.top_block, poll: Callable[[], bool | None] | None = None) -> bool:
    """Runs the flowgraph to its end, and raises the first error of its gr-radcom blocks.

    `poll` is called twenty times a second, for progress; it stops the run by returning True.
    The result is False if Ctrl-C or SIGTERM cut the run short.
    """
    current = _Run(flowgraph)
    with _supervising(current) as caught:
        flowgraph.start()
        current.list_blocks()
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        try:
            while waiter.is_alive() and not caught:
                waiter.join(_POLL_S)
                current.raise_first_error()
                if poll is not None and poll():
                    break
        except Exception as error:
            current.failure = current.failure or str(error)
            raise
        finally:
            deadline = time.monotonic() + _STOP_PATIENCE_S
            while waiter.is_alive() and time.monotonic() < deadline:
                flowgraph.stop()
                waiter.join(1.0)
    current.raise_first_error()
    if waiter.is_alive():
        raise BlockError("the flowgraph did not stop")
    return not caught
