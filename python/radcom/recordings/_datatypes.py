"""SigMF's complex sample types, and their conversion to complex64."""

import re
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

_COMPONENTS = {
    "cf32": "f4",
    "cf64": "f8",
    "ci32": "i4",
    "ci16": "i2",
    "ci8": "i1",
    "cu32": "u4",
    "cu16": "u2",
    "cu8": "u1",
}
# What UHD, SoapySDR and NumPy call the same things.
_ALIASES = {
    "fc32": "cf32",
    "fc64": "cf64",
    "sc16": "ci16",
    "sc8": "ci8",
    "cs32": "ci32",
    "cs16": "ci16",
    "cs8": "ci8",
    "complex64": "cf32",
    "complex128": "cf64",
}


@dataclass(frozen=True)
class Datatype:
    """How one complex sample is stored."""

    name: str
    component: np.dtype[Any]

    @classmethod
    def named(cls, name: object) -> "Datatype":
        """From a name such as ci16_be; little-endian unless the name says otherwise."""
        stem, _, order = str(name).strip().lower().replace("-", "_").partition("_")
        stem = _ALIASES.get(stem, stem)
        if re.fullmatch(r"r[fiu]\d+", stem):
            raise ValueError(f"{name!r} holds real samples, and complex ones are needed")
        if stem not in _COMPONENTS or order not in ("", "le", "be"):
            known = ", ".join(_COMPONENTS)
            raise ValueError(f"{reprlib.repr(name)} is not one of {known}, with _le or _be")
        component = np.dtype((">" if order == "be" else "<") + _COMPONENTS[stem])
        return cls(stem if component.itemsize == 1 else f"{stem}_{order or 'le'}", component)

    @property
    def size(self) -> int:
        """Bytes per complex sample."""
        return 2 * self.component.itemsize

    def convert(self, components: NDArray[Any]) -> Samples:
        """Interleaved I and Q as complex64, with integer full scale at 1."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = components.astype(np.float32, copy=False)
        if self.component.kind != "f":
            values *= np.float32(2.0 ** (1 - 8 * self.component.itemsize))
        if self.component.kind == "u":
            values -= np.float32(1)
        return values.view(np.complex64)
