"""A slow transmitter, written from docs/frame-format.md alone. It can also forge headers."""

import functools
import io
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


def preamble(waveform, format=1):
    tones, random, pulses = waveform.tones, draws(0), []
    for pair in range(format * max(2, -(-24 // tones), -(-64 // waveform.bits_per_pulse))):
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
    return samples_of(waveform, pri, [*preamble(waveform), *itertools.chain(*copies), *body])


def samples_of(waveform, pri, pulses):
    symbols = np.array(pulses)
    samples = waveform.modulate(symbols[:, 0], symbols[:, 1])
    return np.pad(samples, ((0, 0), (0, waveform.period(pri) - samples.shape[1]))).ravel()


def below(random, limit):
    return (next(random) >> 32) * limit // 2**32


def shuffle(random, count):
    items = list(range(count))
    for i in range(count):
        j = below(random, i + 1)
        items[i], items[j] = items[j], items[i]
    return items


def joins(columns, rows):
    """For each column, its shift by row."""
    random, decks, found = draws(0), {}, []
    seen = {(a, b, 0) for row in range(rows) for a, b in ((row, row + 1), (row + 1, row))}
    for column in range(columns):
        shifts = {}
        for band in range(3):
            size = -(-(rows - band) // 3)
            if column % size == 0:
                decks[band] = shuffle(random, size)
            row, shift = band + 3 * decks[band][column % size], below(random, 16)
            for _ in range(16):
                if any((row, other, (shift - s) % 16) in seen for other, s in shifts.items()):
                    shift = (shift + 1) % 16
            shifts[row] = shift
        seen |= {(a, b, (shifts[a] - shifts[b]) % 16) for a, b in itertools.permutations(shifts, 2)}
        found.append(shifts)
    return found


def codeword_places(part, width):
    data = np.unpackbits(np.frombuffer(with_crc(part), np.uint8))
    count = width * -(-(13 * len(data) // 10 + 108) // width)
    columns = np.pad(data, (0, -len(data) % 16)).reshape(-1, 16)
    sums = np.zeros(((count - len(data)) // 16, 16), np.uint8)
    for column, shifts in zip(columns, joins(len(columns), len(sums)), strict=True):
        for row, shift in shifts.items():
            sums[row] ^= np.roll(column, -shift)
    codeword = np.concatenate([data, np.bitwise_xor.accumulate(sums).ravel()])
    places = np.zeros(count, int)
    places[shuffle(draws(1), count)[: len(codeword)]] = codeword
    return places.reshape(-1, width)


def gray_value(bits, options):
    count = options.bit_length() - 1
    code = sum(next(bits) << at for at in reversed(range(count)))
    return next(v for v in range(2**count) if v ^ v >> 1 == code), count


def labelled_pulse(waveform, bits, random):
    tones, order, size = waveform.tones, waveform.psk_order, 8 if waveform.permute else 1
    listed = shuffle(random, tones) if waveform.permute else list(range(tones))
    turns = [below(random, order) for _ in range(tones)]
    chosen, phases = [], []
    for first in range(0, tones, size):
        unused = listed[first : first + size]
        while unused:
            chosen.append(unused.pop(gray_value(bits, len(unused))[0]))
        for turn in turns[first : first + size]:
            value, count = gray_value(bits, order)
            phases.append((value * order // 2**count + turn) % order)
    return chosen, phases


def label_bits(waveform):
    supply = iter([0] * 4096)
    labelled_pulse(waveform, supply, draws(0))
    return 4096 - len(list(supply))


def ldpc_pulses(waveform, block, seed):
    random, stream, parts = draws(seed), io.BytesIO(block), -(-len(block) // 1024)
    return [
        labelled_pulse(waveform, iter(bits.tolist()), random)
        for i in range(parts)
        for bits in codeword_places(stream.read((len(block) + i) // parts), label_bits(waveform))
    ]


def ldpc_frame(waveform, pri, payload, **changes):
    widths = {"version": 1, "coding": 1, "length": 2, "transfer_id": 2, "offset": 5, "size": 5}
    widths |= {"check": 8, "frame_type": 1, "source": 2, "destination": 2}
    fields = {"version": 2, "coding": 2, "length": len(payload), "size": OPEN_ENDED} | changes
    header = b"".join(fields.get(name, 0).to_bytes(size, "big") for name, size in widths.items())
    blocks = ldpc_pulses(waveform, header, 1) + ldpc_pulses(waveform, payload, zlib.crc32(header))
    return samples_of(waveform, pri, preamble(waveform, 2) + blocks)
