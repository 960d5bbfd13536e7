"""Where labels go, so that each is near its mark and covers neither a mark nor another label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Corners first, since an echo spreads along its row and its column.
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_RINGS = 8


def _overlaps(boxes: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.float64]:
    """The area that each box shares with all the others. A box is left, bottom, right, top."""
    lower = np.maximum(boxes[:, None, :2], others[:, :2])
    upper = np.minimum(boxes[:, None, 2:], others[:, 2:])
    return np.asarray(np.clip(upper - lower, 0, None).prod(axis=2).sum(axis=1))


def place_labels(
    marks: ArrayLike, sizes: ArrayLike, frame: Sequence[float], radius: float
) -> NDArray[np.float64]:
    """The centre of each label. Earlier labels choose first, and take the nearest free place.

    All is in pixels: the marks' centres and `radius`, the labels' widths and heights, and the
    `frame` (left, bottom, right, top) that they should stay in.
    """
    points = np.reshape(np.asarray(marks, float), (-1, 2))
    taken = np.hstack([points - radius, points + radius])
    sides = np.tile(_SIDES, (_RINGS, 1))
    rings = np.repeat(np.arange(_RINGS), len(_SIDES))[:, None]
    centres = np.empty_like(points)
    for index, size in enumerate(np.reshape(np.asarray(sizes, float), (-1, 2))):
        choices = points[index] + sides * (radius + size / 2 + rings * size[1])
        boxes = np.hstack([choices - size / 2, choices + size / 2])
        outside = size.prod() - _overlaps(boxes, np.array([frame], float))
        best = np.argmin(np.round(outside + _overlaps(boxes, taken)))
        centres[index], taken = choices[best], np.vstack([taken, boxes[best]])
    return centres
