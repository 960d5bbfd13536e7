"""What the displays of a radar's messages share."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import pmt
from gnuradio import gr

from .._lifetime import Anchored
from ..bindings import _waveform


class MessageDisplay(Anchored, gr.basic_block):
    """Keeps the newest `depth` messages of each input for the GUI thread, and never waits."""

    _view: Any

    def __init__(self, drawers: Mapping[str, Callable[[Any], None]], depth: int = 1) -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self.bad_messages = 0
        self._drawers = drawers
        self._waiting: dict[str, deque[Any]] = {port: deque(maxlen=depth) for port in drawers}
        self._passed_over = dict.fromkeys(drawers, 0)
        for port in drawers:
            self.message_port_register_in(pmt.intern(port))
            # GNU Radio finds a handler by its name, so each port needs a method of its own.
            self.set_msg_handler(pmt.intern(port), getattr(self, f"_keep_{port}"))

    def widget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._view.widget

    def start(self) -> bool:
        _waveform.forget_done_notices(self.gateway)
        return True

    def _keep(self, port: str, message: Any) -> None:
        waiting = self._waiting[port]
        self._passed_over[port] += len(waiting) == waiting.maxlen
        waiting.append(message)

    def _keep_maps(self, message: Any) -> None:
        self._keep("maps", message)

    def _keep_detections(self, message: Any) -> None:
        self._keep("detections", message)

    def _keep_tracks(self, message: Any) -> None:
        self._keep("tracks", message)

    def _keep_spectrograms(self, message: Any) -> None:
        self._keep("spectrograms", message)

    def _refresh(self) -> None:
        for port, waiting in self._waiting.items():
            for _ in range(len(waiting)):
                try:
                    self._drawers[port](waiting.popleft())
                except Exception as error:  # Qt aborts the process if one escapes
                    if not self.bad_messages:
                        gr.logger("radcom").warn(f"{self.name()}: bad message on {port}: {error}")
                    self.bad_messages += 1
