"""Running a flowgraph so that an error or a signal ends it instead of hanging it."""

from __future__ import annotations

import contextlib
import functools
import signal
import threading
import time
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
_errors: list[Exception] = []
_supervised = threading.Event()


class BlockError(RuntimeError):
    """A C++ block failed, or the flowgraph would not stop."""


def guarded(method: _Method) -> _Method:
    """For work() and message handlers: an exception ends the block, and run() raises it."""

    @functools.wraps(method)
    def call(block: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return method(block, *args, **kwargs)
        except Exception as error:
            if not _errors:
                _errors.append(error)
            if not _supervised.is_set():
                gr.logger("radcom").error(f"{block.name()}: {error}")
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

    def stop(self) -> bool:
        # The news that upstream has finished can overtake its last messages.
        while not self.empty_p(self._port):
            self._handle(self.delete_head_nowait(self._port))
        return True


def expose_port(outer: gr.hier_block2, inner: gr.basic_block, port: str, output: bool) -> None:
    """Gives a hierarchical block a message port of an inner block, without leaking either."""
    _waveform.expose_port(outer._impl, inner.to_basic_block(), port, output)


@contextlib.contextmanager
def _supervising() -> Iterator[list[int]]:
    """Gives the signals caught. Meanwhile guarded() leaves the reporting to run()."""
    caught: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in ((signal.SIGINT, signal.SIGTERM) if in_main_thread else ())
    }
    _supervised.set()
    try:
        yield caught
    finally:
        _supervised.clear()
        for number, handler in previous.items():
            signal.signal(number, handler)


def _raise_block_error() -> None:
    if _errors:
        raise _errors.pop()
    if cause := _waveform.take_block_error():
        raise BlockError(cause)


def run(flowgraph: gr.top_block, poll: Callable[[], bool | None] | None = None) -> bool:
    """Runs the flowgraph to its end, and raises the first error of any of our blocks.

    `poll` is called twenty times a second, for progress; it stops the run by returning True.
    The result is False if Ctrl-C or SIGTERM cut the run short.
    """
    _errors.clear()
    _waveform.take_block_error()
    with _supervising() as caught:
        flowgraph.start()
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        try:
            while waiter.is_alive() and not caught:
                waiter.join(_POLL_S)
                _raise_block_error()
                if poll is not None and poll():
                    break
        finally:
            deadline = time.monotonic() + _STOP_PATIENCE_S
            while waiter.is_alive() and time.monotonic() < deadline:
                flowgraph.stop()
                waiter.join(1.0)
    _raise_block_error()
    if waiter.is_alive():
        raise BlockError("the flowgraph did not stop")
    return not caught
