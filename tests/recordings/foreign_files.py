"""Files as other programs write them, built from their specifications."""

import json
import struct
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr


def chunk(name, body, length=None, padded=True):
    stated = struct.pack("<I", len(body) if length is None else length)
    return name + stated + body + b"\0" * (padded and len(body) % 2)


def auxi(frequency):
    return chunk(
        b"auxi", bytes(32) + struct.pack("<9I", int(frequency) % 2**32, *[0] * 8) + bytes(96)
    )


def pcm(samples, bits):
    """Components that are multiples of 1/128, or as near as these bits come."""
    whole = np.round(np.asarray(samples, complex).view(float) * 2 ** (bits - 1)).astype("<i4")
    stored = (whole + 128 * (bits == 8)).astype("<i4").view("u1").reshape(-1, 4)
    return stored[:, : bits // 8].tobytes()


def wav(data, bits=16, encoding=1, rate=20_000_000, channels=2, before=b"", after=b"", **options):
    """Options: `length` as stated for the data, `rf64`, `extensible`."""
    frame = channels * bits // 8
    tag = 0xFFFE if options.get("extensible") else encoding
    fields = struct.pack("<HHIIHH", tag, channels, rate, rate * frame % 2**32, frame, bits)
    if options.get("extensible"):
        fields += struct.pack("<HHII", 22, bits, 3, encoding) + bytes.fromhex(
            "00001000800000aa00389b71"
        )
    length, start = options.get("length", len(data)), b""
    if options.get("rf64"):
        start, length = chunk(b"ds64", struct.pack("<QQQI", 0, length, 0, 0)), 0xFFFFFFFF
    body = b"WAVE" + start + chunk(b"fmt ", fields) + before + chunk(b"data", data, length) + after
    return chunk(b"RF64", body, 0xFFFFFFFF) if options.get("rf64") else chunk(b"RIFF", body)


def sigmf(name, samples, rate, frequency):
    np.asarray(samples, np.complex64).tofile(f"{name}.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.0.0"}
    capture = {"core:sample_start": 0, "core:frequency": frequency}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": header, "captures": [capture]}))
    return name


def file_meta(name, source, kind=blocks.GR_FILE_FLOAT, paired=True, segment=250, detached=False):
    """Through GNU Radio's own block, at 2 MS/s."""
    size = source.output_signature().sizeof_stream_item(0)
    extras = pmt.dict_add(pmt.make_dict(), pmt.intern("note"), pmt.init_f32vector(2, [1, 2]))
    extras = pmt.dict_add(extras, pmt.intern("rx_freq"), pmt.from_double(2.4e9))
    sink = blocks.file_meta_sink(size, name, 2e6, 1, kind, paired, segment, extras, detached)
    top = gr.top_block()
    top.connect(source, sink)
    top.run()
    sink.close()
    return name
