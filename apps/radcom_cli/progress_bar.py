"""A progress bar, shown only on a terminal."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any


class Bar:
    """Counts work done."""

    def __init__(self, display: Any = None) -> None:
        self._display = display
        self._done: float = 0

    def update(self, amount: float = 1) -> None:
        """Add to the work done."""
        self._done += amount
        if self._display is not None:
            self._display.update(amount)

    def update_to(self, done: float) -> None:
        """Set the work done."""
        self.update(done - self._done)


@contextlib.contextmanager
def progress(total: float | None, unit: str) -> Iterator[Bar]:
    """A bar on standard error that clears itself. `total` is None where it is not known."""
    if not sys.stderr.isatty():
        yield Bar()
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", unit_scale=True, leave=False) as display:
        yield Bar(display)


@contextlib.contextmanager
def reporting(unit: str) -> Iterator[Callable[[int, int], None]]:
    """What the library calls with the work done and its total, to move a bar."""
    with contextlib.ExitStack() as stack:
        bar = functools.cache(lambda total: stack.enter_context(progress(total, unit)))
        yield lambda done, total: bar(total).update_to(done)
