"""WAV, File Meta Sink, NumPy, archives, file names and pipes."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import os
import shutil
import tarfile
import threading
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from foreign_files import auxi, chunk, file_meta, pcm, sigmf, wav
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings
from gnuradio.radcom.recordings import Recording
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Multiples of 1/128, which every sample type holds exactly.
SAMPLES = (np.random.default_rng(1).integers(-128, 128, 1200) / 128).view(complex)
SHORTS = pcm(SAMPLES, 16)
TAGS = chunk(b"LIST", b"INFOISFT\x05\0\0\0test\0")


@pytest.fixture(autouse=True)
def in_tmp_path(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def opened(content, name="iq.wav", *arguments):
    Path(name).write_bytes(content)
    return Recording(name, *arguments)


def assert_holds(recording, expected=SAMPLES):
    np.testing.assert_array_equal(recording.read(), np.atleast_2d(expected))


@pytest.mark.parametrize("code", ["u1", "i2", "i4", "f4", "f8"])
def test_wav_from_scipy(code):
    kind = np.dtype(code)
    scale = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
    columns = (SAMPLES.view(float).reshape(-1, 2) + (kind.kind == "u")) * scale
    wavfile.write("iq.dat", 2_000_000, columns.astype(kind))
    recording = Recording("iq.dat")
    assert (recording.container, recording.samp_rate, recording.center_freq) == ("WAV", 2e6, None)
    assert_holds(recording)


@pytest.mark.parametrize("container", ["FORMAT_WAV", "FORMAT_RF64"])
def test_24_bit_wav_from_libsndfile(container):
    sink = blocks.wavfile_sink("iq.wav", 2, 48000, getattr(blocks, container), blocks.FORMAT_PCM_24)
    top = gr.top_block()
    for port, part in enumerate((SAMPLES.real, SAMPLES.imag)):
        top.connect(blocks.vector_source_f(part), (sink, port))
    top.run()
    sink.close()
    np.testing.assert_allclose(Recording("iq.wav").read(), [SAMPLES], atol=2**-21)


@pytest.mark.parametrize(
    "options",
    [
        {"before": chunk(b"JUNK", bytes(28)) + auxi(0), "after": TAGS},
        {"before": chunk(b"odd ", b"abc")},
        {"before": chunk(b"odd ", b"abc", padded=False)},
        {"after": b"ID3" + bytes(40)},
        {"extensible": True},
        {"length": 0},
        {"length": 0xFFFFFFFF},
        {"length": 0x7FFFF000},
        {"rf64": True, "after": TAGS},
        {"rf64": True, "length": 0},
    ],
)
def test_wav_with_extra_chunks_or_no_length(options):
    assert_holds(opened(wav(SHORTS, **options)))


def test_a_wav_length_that_is_wrong_is_reported():
    with pytest.warns(UserWarning, match="2,400 bytes of samples where its header says 400"):
        assert_holds(opened(wav(SHORTS, length=400)))
    with pytest.warns(UserWarning, match="truncated: it has 400 of 2,400 bytes"):
        assert_holds(opened(wav(SHORTS)[:444]), SAMPLES[:100])


def test_a_wav_is_never_read_as_raw():
    with pytest.warns(UserWarning, match="ci16_le by its own account"):
        assert_holds(opened(wav(SHORTS), "iq.bin", "cf32"))
    assert_holds(opened(wav(SHORTS, channels=4), "iq.bin", "ci16"), SAMPLES.reshape(-1, 2).T)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (wav(SHORTS, channels=1), "1 channel.*is it audio"),
        (wav(SHORTS, encoding=7), "only PCM and float"),
        (wav(SHORTS, encoding=3), "16 bits do not make"),
        (wav(SHORTS)[:30], "no data chunk"),
        (b"RIFF" + bytes(100), "WAV header is damaged"),
        (b"fLaC\0\0" + bytes(100), "FLAC"),
    ],
    ids=range(6),
)
def test_what_is_not_iq_is_refused_even_with_a_format(content, complaint):
    with pytest.raises(ValueError, match="iq.wav.*" + complaint):
        opened(content, "iq.wav", "ci16")


def in_chunks(data, size):
    """As a KiwiSDR writes it, with the time before each piece."""
    time = chunk(b"kiwi", bytes(10))
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    rest = b"".join(time + chunk(b"data", piece) for piece in pieces[1:])
    return wav(pieces[0], before=time, after=rest)


@pytest.mark.parametrize("size", [4, 2048], ids=["1,800 chunks", "4 chunks"])
@pytest.mark.parametrize("after", [b"", TAGS], ids=["plain", "tagged"])
def test_every_data_chunk_of_a_wav_is_read(size, after):
    content = in_chunks(3 * SHORTS, size) + after
    assert_holds(opened(content), np.tile(SAMPLES, 3))
    assert_holds(opened(gzip.compress(content), "iq.wav.gz"), np.tile(SAMPLES, 3))


@pytest.mark.parametrize(("missing", "samples"), [(8, 598), (400 + 3, 500), (400 + 20, 500)])
def test_a_wav_of_many_chunks_that_is_cut_short_gives_its_whole_samples(missing, samples):
    with pytest.warns(UserWarning, match="cut short"):
        assert_holds(opened(in_chunks(SHORTS, 400)[:-missing]), SAMPLES[:samples])


def test_wav_samples_that_cannot_all_be_read_are_refused():
    with pytest.raises(ValueError, match="several WAV files"):
        opened(2 * wav(SHORTS))
    with pytest.raises(ValueError, match="ends within a sample"):
        opened(in_chunks(SHORTS, 402))
    with pytest.raises(ValueError, match="many data chunks"):
        Recording(through_a_pipe(in_chunks(SHORTS, 400), 10_000))


@pytest.mark.parametrize(
    ("bits", "name", "code", "scale"),
    [(8, "cs8", "i1", 128), (16, "ci16_be", ">i2", 2**15), (32, "cf32", "<f4", 1)],
)
def test_format_corrects_a_wav_header_that_has_only_the_size_right(bits, name, code, scale):
    content = wav((SAMPLES.view(float) * scale).astype(code).tobytes(), bits)
    with pytest.warns(UserWarning, match="as told"):
        assert_holds(opened(content, "iq.wav", name))


def test_signed_bytes_in_a_wav_are_pointed_out():
    quiet = np.random.default_rng(0).normal(0, 8, 2000).astype("i1")
    with pytest.warns(UserWarning, match="if its bytes are signed"):
        opened(wav(quiet.tobytes(), 8))
    opened(wav(pcm(0.99 * np.exp(0.1j * np.arange(1000)), 8), 8))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("title", "row"),
    [("", "{0.real},{0.imag}\n"), ("t/µs;I;Q\r\n", "1;{0.real};{0.imag}\r\n"), ("", "{0}\n")],
)
def test_samples_saved_as_text_are_named(encoding, title, row):
    content = (title + "".join(map(row.format, SAMPLES))).encode(encoding)
    for name, *arguments in (["iq.csv"], ["iq.txt", "cf32"], ["iq.cs8"]):
        with pytest.raises(ValueError, match="it is text"):
            opened(content, name, *arguments)


@pytest.mark.parametrize(("code", "mean"), [("u1", 127.4), ("u1", 120), ("i1", 10), ("<i2", 48)])
def test_quiet_samples_are_not_taken_for_text(code, mean):
    quiet = np.random.default_rng(0).normal(mean, 1.5, 1000).round().astype(code)
    name = {"u1": "cu8", "i1": "ci8", "<i2": "ci16"}[code]
    assert opened(quiet.tobytes(), "iq.bin", name).samples == 500


def test_an_archives_name_speaks_for_its_one_file():
    """Universal Radio Hacker packs its floats under a temporary name."""
    SAMPLES.astype(np.complex64).tofile("tmpx1")
    with tarfile.open("HackRF-2MSps.coco", "w:bz2") as archive:
        archive.add("tmpx1")
    assert Recording("HackRF-2MSps.coco").samp_rate == 2e6
    assert_holds(Recording("HackRF-2MSps.coco"))


@pytest.mark.parametrize(
    ("first", "second", "gaps"),
    [
        ("12:00:00.000000Z", "12:00:00.000150Z", [(100, 300)]),
        ("12:00:00.000000000Z", "13:00:00.000050500+01:00", [(100, 101)]),
        ("12:00:00.000000Z", "12:00:00.000051Z", []),
        ("12:00:00Z", "12:00:01Z", []),
        ("12:00:01.0Z", "12:00:00.0Z", []),
        ("12:00:00.0Z", "25:61:00.0Z", []),
    ],
    ids=["a leap", "another zone", "rounding", "whole seconds", "backwards", "no time"],
)
def test_a_capture_that_begins_late_marks_a_gap(first, second, gaps):
    meta = Path(sigmf("rec", SAMPLES, 2e6, 1e9) + ".sigmf-meta")
    captures = [
        {"core:sample_start": start, "core:datetime": f"2026-01-01T{time}"}
        for start, time in ((0, first), (100, second))
    ]
    meta.write_text(json.dumps(json.loads(meta.read_text()) | {"captures": captures}))
    assert Recording("rec").gaps == gaps


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="5800000001"/>'


@pytest.mark.parametrize(
    ("name", "extra", "expected"),
    [
        ("iq.wav", auxi(433_920_123), 433_920_123),
        ("HDSDR_20260101_120000Z_7100kHz_RF.wav", auxi(7_100_123), 7_100_123),
        ("SDRuno_20260101_120000Z_5800000kHz.wav", auxi(5_800_000_123), 5_800_000_123),
        ("SDRSharp_20260101_120000Z_5800000000Hz_IQ.wav", auxi(2**31 - 1), 5.8e9),
        ("baseband_14074000Hz_12-00-00_01-01-2026.wav", b"", 14.074e6),
        ("SDRconnect_IQ_20260101_120000_915000000HZ.wav", b"", 915e6),
        ("07-Aug-2026 181711.798 401.774MHz.wav", b"", 401.774e6),
        ("iq.wav", chunk(b"auxi", XML.encode("utf-16-le")), 5_800_000_001),
    ],
    ids=range(8),
)
def test_a_wavs_frequency_is_in_its_auxi_chunk_or_its_name(name, extra, expected):
    assert opened(wav(SHORTS, before=extra), name).center_freq == expected


def test_a_frequency_that_overflowed_its_field_still_places_the_signal():
    recording = opened(wav(SHORTS, rate=40_000_000, before=auxi(5.795e9 + 7)))
    assert recording.offset_of(radcom.Waveform(center_freq=5.8e9)) == 5e6 - 7


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gqrx_20260101_120000_5800000000_40000000_fc.raw", ("cf32_le", 40e6, 5.8e9)),
        ("2026-01-01_12-00-00_16000000SPS_2274000000Hz.s16", ("ci16_le", 16e6, 2.274e9)),
        ("HackRF-20260101_120000-433_92MHz-2MSps-2MHz.complex16s", ("ci8", 2e6, 433.92e6)),
        ("USRP-20260101_120000-5_8GHz-20MSps-20MHz.complex32s", ("ci16_le", 20e6, 5.8e9)),
        ("a.complex32u", ("cu16_le", None, None)),
        ("BBD_0001.C16", ("ci16_le", None, None)),
        ("g001_433.92M_250k.cu8", ("cu8", 250e3, 433.92e6)),
        ("wifi-20msps.CI16", ("ci16_le", 20e6, None)),
        ("echo 5,8 GHz.cfile", ("cf32_le", None, 5.8e9)),
        ("echo_5_8GHz.fc32", ("cf32_le", None, None)),
        ("filtered_20MHz.cs8", ("ci8", None, None)),
        ("2.4GHz_or_5.8GHz.sc16", ("ci16_le", None, None)),
    ],
)
def test_what_a_name_says_and_does_not(name, expected):
    recording = opened(bytes(800), name)
    assert (recording.format, recording.samp_rate, recording.center_freq) == expected
    told = Recording(name, "cf64", 1e6, 1e9)
    assert (told.format, told.samp_rate, told.center_freq) == ("cf64_le", 1e6, 1e9)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_with_an_overflow(detached):
    def tag(offset, key, value):
        return gr.python_to_tag([offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F])

    def time(offset, index):
        stamp = pmt.make_tuple(pmt.from_uint64(1_800_000_000), pmt.from_double(0.5 + index / 2e6))
        return gr.python_to_tag([offset, pmt.intern("rx_time"), stamp, pmt.PMT_F])

    tags = [time(0, 0), tag(100, "burst", True), time(200, 200), time(470, 9000)]
    name = file_meta("iq.bin", blocks.vector_source_c(SAMPLES, tags=tags), detached=detached)
    for recording in (Recording(name, "cf32"), Recording(name + ".hdr" * detached)):
        assert (recording.samp_rate, recording.center_freq) == (2e6, 2.4e9)
        assert recording.gaps == [(470, 9000)]
        assert_holds(recording)


def test_file_meta_sink_of_shorts_and_of_real_samples():
    shorts = np.frombuffer(SHORTS, "<i2").tolist()
    pairs = blocks.vector_source_s(shorts, False, 2)
    assert_holds(Recording(file_meta("iq", pairs, blocks.GR_FILE_SHORT, paired=False)))
    with pytest.raises(ValueError, match="real samples"):
        Recording(file_meta("real", blocks.vector_source_f(SAMPLES.real), paired=False))


def test_file_meta_sink_that_was_killed_or_cut():
    content = Path(file_meta("iq", blocks.vector_source_c(SAMPLES))).read_bytes()
    at = content.rindex(b"bytes\x0b") + 6
    assert_holds(opened(content[:at] + bytes(8) + content[at + 8 :], "killed"))
    with pytest.warns(UserWarning, match="truncated: it has 590 of 600"):
        assert_holds(opened(content[:-80], "cut"), SAMPLES[:590])


@pytest.mark.parametrize("array", [SAMPLES, SAMPLES.astype(">c8"), SAMPLES.reshape(-1, 2)])
def test_numpy_arrays(array):
    np.save("iq.npy", array)
    assert_holds(Recording("iq.npy"), array.T)


@pytest.mark.parametrize("kind", ["gztar", "xztar", "bztar", "zip"])
def test_compressed_archives(kind, monkeypatch):
    monkeypatch.setattr(recordings._content, "_PIECE_BYTES", 1000)
    Path("folder").mkdir()
    sigmf("folder/rec", SAMPLES, 2e6, 1e9)
    made = Path(shutil.make_archive("packed", kind, ".", "folder"))
    made.rename("rec.sigmf" + made.suffix)
    recording = Recording("rec")
    assert (recording.samp_rate, recording.center_freq) == (2e6, 1e9)
    for start in (400, 390, 0, 599):
        np.testing.assert_array_equal(recording.read(start, 50), [SAMPLES[start : start + 50]])


def zipped(content, name="SDRuno_20260101_120000Z_88110kHz.wav"):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
        archive.writestr("readme.txt", "what this is")
    return buffer.getvalue()


def test_a_compressed_wav_or_raw_file_whole_cut_and_damaged():
    for pack in (gzip.compress, lzma.compress, bz2.compress, zipped):
        assert_holds(opened(pack(wav(SHORTS, after=TAGS)), "packed"))
    assert opened(zipped(wav(SHORTS)), "packed").center_freq == 88.11e6
    packed = gzip.compress(SHORTS)
    assert_holds(opened(packed, "iq.cs16.gz"))
    with pytest.warns(UserWarning, match="truncated"):
        recording = opened(packed[:1000], "iq.cs16.gz")
    assert recording.samples > 100
    assert_holds(recording, SAMPLES[: recording.samples])
    with pytest.raises(ValueError, match="cannot be decompressed"):
        opened(packed[:-8] + bytes(8), "iq.cs16.gz")


def through_a_pipe(content, size):
    def write():
        with open("pipe", "wb", buffering=0) as pipe:
            for start in range(0, len(content), size):
                pipe.write(content[start : start + size])

    os.mkfifo("pipe")
    threading.Thread(target=write, daemon=True).start()
    return "pipe"


@pytest.mark.parametrize("samp_rate", [20e6, 8e6])
def test_a_pipe_plays_as_its_file_does(samp_rate, monkeypatch):
    monkeypatch.setattr(recordings._blocks, "_READ_SAMPLES", 97)
    monkeypatch.setattr(recordings._content, "_PIECE_BYTES", 13)
    content = wav(pcm(SAMPLES, 24), 24, before=auxi(1e9), length=0)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(recordings.source(through_a_pipe(content, 101), samp_rate), sink)
    radcom.run(top)
    expected = recordings.source(opened(content), samp_rate).read(0, 600)[0]
    np.testing.assert_allclose(sink.data(), expected, atol=3e-4)  # the filter's stop band


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    meta = file_meta(str(folder / "meta"), blocks.vector_source_c(SAMPLES[:40]), segment=10)
    np.save(folder / "array.npy", SAMPLES[:40])
    with recordings.Writer(folder / "a.sigmf", waveform=radcom.Waveform()) as writer:
        writer.write(SAMPLES[:40])
    plain = wav(SHORTS[:160], before=auxi(1e9), after=TAGS)
    others = [Path(path).read_bytes() for path in (meta, folder / "array.npy", folder / "a.sigmf")]
    packed = [gzip.compress(others[-1]), zipped(plain), bz2.compress(plain)]
    return [plain, wav(SHORTS[:160], rf64=True, extensible=True), *others, *packed]


PATCH = st.binary(min_size=1, max_size=4) | st.sampled_from([b"\xff" * 4, b"\x7f" * 8, bytes(4)])


@pytest.mark.parametrize("index", range(8))
@settings(
    deadline=None, derandomize=True, max_examples=150, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.tuples(st.floats(0, 1), PATCH), max_size=3), st.floats(0, 3))
def test_a_cut_or_mutated_file_is_read_within_itself_or_refused(originals, index, patches, kept):
    content = bytearray(originals[index])
    for place, patch in patches:
        at = int(place**2 * len(content))
        content[at : at + len(patch)] = patch
    tracemalloc.start()
    try:
        with warnings.catch_warnings(), contextlib.suppress(ValueError):
            warnings.simplefilter("ignore")
            recording = opened(content[: int(kept * len(content))], "mutant")
            assert recording.read().shape == (recording.channels, recording.samples)
            assert recording.channels * recording.samples < 5000
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
