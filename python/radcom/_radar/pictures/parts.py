"""Which detections a picture should point out."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..results import Table

# Before there is a track, a limb or a wheel is known by a stronger body at about its delay.
_PART_DB, _PART_SAMPLES = 6.0, 2.0


def bodies(detections: Table) -> NDArray[np.bool_]:
    """True for one detection of each object, its strongest, and False for its limbs or wheels."""
    ids, power = detections["track_id"], detections["power_db"]
    delays, rates = detections["delay_samples"], detections["range_rate_mps"]
    chosen = np.zeros(len(detections), bool)
    for index in np.argsort(-power, kind="stable"):
        if ids[index] >= 0:
            owners = ids == ids[index]
        else:
            beside = (abs(delays - delays[index]) < _PART_SAMPLES) & (rates * rates[index] > 0)
            owners = beside & (power > power[index] + _PART_DB)
        chosen[index] = not (owners & chosen).any()
    return chosen
