"""What the blocks that write files do when their flowgraph starts and stops."""

from __future__ import annotations

import abc
from typing import Any

from gnuradio import gr

from ._flowgraph import failure_around, guarded


class Storing(abc.ABC):
    """A base class, to be listed first. Files are whole and in place whenever the flowgraph rests.

    A block cannot tell the stop() of a lock from the end of the run, so it stores its files at
    each, and takes them back at the next start(). A failure in the flowgraph gives them up.
    """

    _close_on_stop = True
    _stored = False
    name: Any

    @abc.abstractmethod
    def _store(self) -> None:
        """Make the files whole, and publish() them."""

    @abc.abstractmethod
    def _resume(self) -> None:
        """resume() the files, and begin anew if they are gone."""

    @abc.abstractmethod
    def discard(self) -> None:
        """Give up the files."""

    @guarded
    def start(self) -> bool:
        super().start()  # type: ignore[misc]
        if self._stored:
            self._stored = False
            self._resume()
        return True

    @guarded
    def stop(self) -> bool:
        super().stop()  # type: ignore[misc]
        if failure := failure_around(self):
            self.discard()
            if self._close_on_stop:
                gr.logger("radcom").warn(f"{self.name()} stores nothing after this: {failure}")
        elif self._close_on_stop:
            self._store()
            self._stored = True
        return True
