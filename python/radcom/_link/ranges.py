"""Which bytes of a transfer have arrived."""

from __future__ import annotations

import bisect


class ByteRanges:
    """A set of integers, kept as the sorted edges of its runs."""

    def __init__(self) -> None:
        self._edges: list[int] = []
        self.total = 0

    @property
    def end(self) -> int:
        return self._edges[-1] if self._edges else 0

    def add(self, start: int, stop: int) -> None:
        """Add [start, stop), which must not be empty."""
        self.total += sum(high - low for low, high in self.gaps(start, stop))
        left, right = bisect.bisect_left(self._edges, start), bisect.bisect_right(self._edges, stop)
        # An even index lies outside every run, so there the range brings its own edge.
        self._edges[left:right] = [start] * (left % 2 == 0) + [stop] * (right % 2 == 0)

    def remove(self, start: int, stop: int) -> None:
        """Take out [start, stop), which must not be empty."""
        self.total -= stop - start - sum(high - low for low, high in self.gaps(start, stop))
        left, right = bisect.bisect_left(self._edges, start), bisect.bisect_right(self._edges, stop)
        self._edges[left:right] = [start] * (left % 2) + [stop] * (right % 2)

    def runs(self) -> list[tuple[int, int]]:
        return list(zip(self._edges[::2], self._edges[1::2], strict=True))

    def first_gap(self, start: int) -> int:
        """The first integer from `start` on that is not in the set."""
        index = bisect.bisect_right(self._edges, start)
        return self._edges[index] if index % 2 else start

    def gaps(self, start: int, stop: int) -> list[tuple[int, int]]:
        """The parts of [start, stop) that are not in the set."""
        if start >= stop:
            return []
        left, right = bisect.bisect_right(self._edges, start), bisect.bisect_left(self._edges, stop)
        edges = [start] * (left % 2 == 0) + self._edges[left:right] + [stop] * (right % 2 == 0)
        return list(zip(edges[::2], edges[1::2], strict=True))
