"""Complex sample types by their SigMF names, to and from complex64."""

import re
import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

_STEMS = ("cf32", "cf64", "ci32", "ci24", "ci16", "ci8", "cu32", "cu16", "cu8")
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
    """How I and Q are each stored: as float, int or unsigned (`kind`) of `width` bytes."""

    kind: str
    width: int
    big_endian: bool = False

    @classmethod
    def named(cls, name: object) -> "Datatype":
        """From a name such as ci16_be; little-endian unless the name says otherwise."""
        stem, _, order = str(name).strip().lower().replace("-", "_").partition("_")
        stem = _ALIASES.get(stem, stem)
        if re.fullmatch(r"r[fiu]\d+", stem):
            raise ValueError(f"{name!r} holds real samples, and complex ones are needed")
        if stem not in _STEMS or order not in ("", "le", "be"):
            known = ", ".join(_STEMS)
            raise ValueError(f"{reprlib.repr(name)} is not one of {known}, with _le or _be")
        width = int(stem[2:]) // 8
        return cls(stem[1], width, order == "be" and width > 1)

    @property
    def name(self) -> str:
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{8 * self.width}{order}"

    @property
    def size(self) -> int:
        """Bytes per complex sample."""
        return 2 * self.width

    def _code(self, width: int) -> str:
        return f"{'>' if self.big_endian else '<'}{self.kind}{width}"

    def decode(self, stored: NDArray[np.uint8]) -> Samples:
        """Interleaved I and Q as complex64, with integer full scale at 1."""
        width = self.width
        if width == 3:  # NumPy has no such type, so a low byte is added
            width, padded = 4, np.zeros((stored.size // 3, 4), np.uint8)
            padded[:, slice(0, 3) if self.big_endian else slice(1, 4)] = stored.reshape(-1, 3)
            stored = padded.ravel()
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.view(self._code(width)).astype(np.float32, copy=False)
        if self.kind != "f":
            values *= np.float32(2.0 ** (1 - 8 * width))
        if self.kind == "u":
            values -= np.float32(1)
        return values.view(np.complex64)

    def encode(self, samples: Samples) -> memoryview:
        """The bytes of contiguous samples. Integers are rounded, and saturate at full scale."""
        values = samples.ravel().view(np.float32)
        if self.kind != "f":
            scale = 2 ** (8 * self.width - 1)
            exact = np.nan_to_num(values.astype(np.float32 if self.width < 4 else np.float64))
            values = np.rint(np.clip(exact, -1, 1 - 1 / scale) * scale) + scale * (self.kind == "u")
        return values.astype(self._code(self.width), copy=False).view(np.uint8).data
