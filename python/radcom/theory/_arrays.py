"""Array types, and checks on array arguments."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

MAX_SNR_DB = 200.0


def finite(name: str, values: ArrayLike) -> Floats:
    """Return ``values`` as real numbers, refusing NaN and infinity."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be real numbers") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def linear_snr(snr_db: ArrayLike) -> Floats:
    decibels = finite("snr_db", snr_db)
    if (np.abs(decibels) > MAX_SNR_DB).any():
        raise ValueError(f"snr_db must be between {-MAX_SNR_DB:g} and {MAX_SNR_DB:g}")
    return np.asarray(10 ** (decibels / 10))
