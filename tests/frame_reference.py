"""A slow transmitter, written from docs/frame-format.md alone. It can also forge headers."""

import functools
import itertools
import zlib

import numpy as np

OPEN_ENDED = 2**40 - 1


def draws(state):
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


@functools.cache
def field_product(a, b):
    return (
        0
        if b == 0
        else (a if b & 1 else 0) ^ field_product(a << 1 ^ (0x11D if a & 128 else 0), b >> 1)
    )


def parity(data, count):
    generator, root = [1], 1
    for _ in range(count):
        generator = [
            a ^ field_product(b, root)
            for a, b in zip([*generator, 0], [0, *generator], strict=True)
        ]
        root = field_product(root, 2)
    rest = [*data, *[0] * count]
    for at in range(len(data)):
        lead = rest[at]
        for step, coefficient in enumerate(generator):
            rest[at + step] ^= field_product(lead, coefficient)
    return bytes(rest[-count:])


def reed_solomon(data, count):
    codewords = -(-len(data) // (255 - count))
    block = bytearray(len(data) + codewords * count)
    for first in range(codewords):
        block[first::codewords] = data[first::codewords] + parity(data[first::codewords], count)
    return bytes(block)


def with_crc(data):
    return data + zlib.crc32(data).to_bytes(4, "big")


def block_pulses(waveform, block, seed):
    size = waveform.bits_per_pulse
    count = -(-8 * len(block) // size)
    mask = itertools.chain.from_iterable(word.to_bytes(8, "big") for word in draws(seed))
    bits = "".join(f"{a ^ b:08b}" for a, b in zip(block + bytes(size), mask, strict=False))
    return [waveform.encode(int(bits[size * at :][:size], 2)) for at in range(count)]


def base_order(tones):
    prime = next(q for q in itertools.count(tones + 1) if all(q % d for d in range(2, q)))
    for root in range(2, prime):
        powers = [pow(root, i, prime) for i in range(prime - 1)]
        if len(set(powers)) == prime - 1:
            return np.array([value - (prime - tones) for value in powers if value >= prime - tones])


def preamble(waveform):
    tones, random, pulses = waveform.tones, draws(0), []
    for pair in range(max(2, -(-24 // tones), -(-64 // waveform.bits_per_pulse))):
        mirrors = pair if pair < 4 else next(random) % 4
        order = base_order(tones)[:: -1 if mirrors & 1 else 1]
        order = tones - 1 - order if mirrors & 2 else order
        for _ in range(2):
            phases = [next(random) % waveform.psk_order for _ in range(tones)]
            pulses.append((order if waveform.permute else np.arange(tones), phases))
    return pulses


def frame(
    waveform,
    pri,
    payload,
    coding=0,
    transfer_id=0,
    offset=0,
    size=OPEN_ENDED,
    version=1,
    length=None,
):
    length = len(payload) if length is None else length
    fields = zip(
        (version, coding, length, transfer_id, offset, size), (1, 1, 2, 2, 5, 5), strict=True
    )
    header = with_crc(b"".join(value.to_bytes(width, "big") for value, width in fields))
    copies = [block_pulses(waveform, reed_solomon(header, 18), seed) for seed in (1, 2, 3)]
    copies = copies[: 1 if len(copies[0]) >= 8 else 2 if len(copies[0]) >= 4 else 3]
    block = reed_solomon(with_crc(payload), 48) if coding == 1 else with_crc(payload)
    body = block_pulses(waveform, block, int.from_bytes(header[-4:], "big"))
    symbols = np.array([*preamble(waveform), *itertools.chain(*copies), *body])
    samples = waveform.modulate(symbols[:, 0], symbols[:, 1])
    return np.pad(samples, ((0, 0), (0, waveform.period(pri) - samples.shape[1]))).ravel()
