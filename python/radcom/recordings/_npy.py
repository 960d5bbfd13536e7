"""Complex arrays saved by NumPy: one channel, or (samples, channels)."""

import re

from ._content import Content
from ._datatypes import Datatype
from ._description import Capture, Description, channel_count, named

_LONGEST_HEADER = 1 << 12
_HEADER = re.compile(
    rb"\{'descr': '([<>])c(8|16)', 'fortran_order': (True|False), "
    rb"'shape': \((\d{1,18}),(?: (\d{1,18}))?\), \} *\n"
)


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def describe(content: Content) -> Description:
    header = _HEADER.search(content.read(0, _LONGEST_HEADER))
    if header is None:
        raise ValueError("it is not a complex array of one or two dimensions")
    shape = int(header[4]), int(header[5] or 1)
    samples, channels = shape[::-1] if header[3] == b"True" or shape[0] == 1 else shape
    if channels > samples > 0:
        raise ValueError("its channels lie one after another; save it as (samples, channels)")
    return Description(
        Datatype("f", int(header[2]) // 2, header[1] == b">"),
        named("channels", channel_count, channels),
        captures=[Capture(header_bytes=header.end())],
        indexed_samples=samples,
    )
