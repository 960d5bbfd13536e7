"""Samples saved as text, which would otherwise be read as binary nonsense."""

import re

from ..files import decode_text

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")
# Units and titles may hold a few other characters, and the head may end within one.
_LEAST_ASCII = 0.8
# Quiet samples take only a few values, which may all happen to be printable.
_FEWEST_SYMBOLS = 3


def refuse(head: bytes) -> None:
    """Raises if a file that begins so is text."""
    text = decode_text(head)
    printable = not _CONTROL.search(text) and len(set(text)) >= _FEWEST_SYMBOLS
    plain = sum(symbol.isascii() for symbol in text) >= _LEAST_ASCII * len(text)
    # Small 16-bit samples look like UTF-16, but not like lines of it.
    if printable and plain and re.search(r"\n" if b"\0" in head else r"[\s,;]", text):
        raise ValueError(
            "it is text, and samples are read only as binary; load it with NumPy's loadtxt, and "
            "save a complex array as .npy"
        )
