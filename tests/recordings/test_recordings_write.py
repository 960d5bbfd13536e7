"""Writing SigMF, and the source and sink blocks."""

import json
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings
from scipy import signal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = np.random.default_rng(2).normal(size=(2, 2002)).astype(np.float32).view(np.complex64)


@pytest.fixture(autouse=True)
def in_tmp_path(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def record(samples, samp_rate=1e6, name="rec"):
    with recordings.Writer(name, samp_rate, channels=len(samples)) as writer:
        writer.write(samples)
    return name


def play(source, ports=1):
    top = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(ports)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    radcom.run(top)
    return np.array([sink.data() for sink in sinks]), sinks[0].tags()


@pytest.mark.parametrize("name", ["à 5.8 GHz", "à 5.8 GHz.sigmf"])
def test_the_sigmf_library_validates_and_reads_ours(name):
    waveform = radcom.Waveform(4, 2)
    with recordings.Writer(name, 20e6, 5.8e9, waveform, pri=100, channels=2) as writer:
        writer.write(SAMPLES[:, :300])
        writer.mark_gap(5000)
        writer.write(SAMPLES[:, 300:])
    theirs = sigmf.sigmffile.fromfile(str(writer.files[-1]))
    theirs.validate()
    np.testing.assert_array_equal(theirs[:].T, SAMPLES)
    assert theirs.get_global_field("radcom:tones") == 4
    ours = recordings.Recording(name)
    np.testing.assert_array_equal(ours.read(), SAMPLES)
    assert (ours.samp_rate, ours.center_freq, ours.gaps) == (20e6, 5.8e9, [(300, 5000)])
    assert (ours.settings.pop("pri"), ours.settings.pop("samp_rate")) == (100, 20e6)
    assert radcom.Waveform(**ours.settings) == waveform


def test_period_rate_and_carrier_come_from_the_waveform_and_back():
    waveform = radcom.Waveform(4, 2, pri=300, samp_rate=10e6, center_freq=2.4e9)
    recordings.sink("rec", waveform=waveform).close()
    assert recordings.Recording("rec").waveform() == waveform
    recordings.Writer("rec", 5e6, 1e9, waveform, pri=0).close()
    assert recordings.Recording("rec").waveform() == radcom.Waveform(
        4, 2, pri=32, samp_rate=5e6, center_freq=1e9
    )
    with pytest.raises(ValueError, match="stores no waveform"):
        recordings.Recording(record(SAMPLES)).waveform()
    with pytest.raises(ValueError, match="give samp_rate or a waveform"):
        recordings.Writer("rec")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"pri": None}, "pri=300, and is taken to have pri=0"),
        (
            {"psk_order": 8, "permute": False},
            "psk_order=2, permute=True, .* psk_order=8, permute=False",
        ),
        ({"center_freq": 5.8e9}, "center_freq=2.4G, .* center_freq=5.8G"),
        ({"samp_rate": 20e6}, "samp_rate=10M, .* samp_rate=20M"),
    ],
)
def test_source_names_a_mismatch_with_the_metadata(changes, named):
    waveform = radcom.Waveform(4, 2, pri=300, samp_rate=10e6, center_freq=2.4e9)
    with recordings.Writer("rec", waveform=waveform) as writer:
        writer.write(SAMPLES[0])
    recordings.source("rec", waveform=waveform)
    finer = waveform.replace(samples_per_subpulse=16, pri=600, samp_rate=20e6)
    assert recordings.source("rec", waveform=finer).samples == 2002
    with pytest.warns(UserWarning, match="'rec' was made with " + named):
        assert recordings.source("rec", waveform=waveform.replace(**changes)).samples == 1001


@pytest.mark.parametrize(
    ("name", "code", "expected"),
    [
        ("ci8", "i1", [127, -128, 64, 0]),
        ("cu8", "u1", [255, 0, 192, 128]),
        ("sc16", "<i2", [32767, -32768, 16384, -3]),
        ("ci32_be", ">i4", [2**31 - 1, -(2**31), 2**30, -214748]),
    ],
)
def test_raw_integers_saturate_at_full_scale(name, code, expected):
    with recordings.Writer("raw", format=name) as writer:
        writer.write([1 - 1j, 0.5 - 1e-4j])
    assert np.fromfile("raw", code).tolist() == expected
    with recordings.Writer("rec.sigmf", 1e6, format=name) as writer, pytest.warns(match="clips"):
        writer.write([0.5, 2])
    np.testing.assert_allclose(recordings.Recording("rec").read(), [[0.5, 1]], atol=0.01)


def test_a_large_recording_is_announced_and_an_impossible_one_refused(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: types.SimpleNamespace(free=5e9))
    assert recordings.announce("rec", 1000, 2, "ci8") == 4000
    with pytest.warns(UserWarning, match="takes 1.9 GB"):
        recordings.announce("new/rec", 119_000_000, 2)
    with pytest.raises(OSError, match="takes 8.0 GB, and only 5.0 GB are free"):
        recordings.announce("rec", 10**9)


@pytest.mark.parametrize("stored_rate", [20e6, 40e6, 61.44e6])
@pytest.mark.parametrize("swap_iq", [False, True])
def test_a_signal_off_the_centre_is_moved_to_it_across_reads(stored_rate, swap_iq, monkeypatch):
    monkeypatch.setattr(recordings._blocks, "_READ_SAMPLES", 777)
    tone = np.exp(2j * np.pi * (3.3e6 + 1e6) * np.arange(6000) / stored_rate)
    with recordings.Writer("rec", stored_rate, 2.4e9) as writer:
        writer.write(tone.imag + 1j * tone.real if swap_iq else tone)
    waveform = radcom.Waveform(samp_rate=20e6, center_freq=2.4033e9)
    samples = play(recordings.source("rec", waveform=waveform, swap_iq=swap_iq, start=50))[0][0]
    expected = np.exp(2j * np.pi * 1e6 * (50 + np.arange(len(samples))) / 20e6)
    np.testing.assert_allclose(samples[:-40], expected[:-40], atol=1e-3)
    assert recordings.Recording("rec").offset_of(waveform.replace(center_freq=2.43e9)) is None


def test_we_read_the_sigmf_librarys_archive():
    SAMPLES[0].tofile("theirs.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:sample_rate": 1e6}
    theirs = sigmf.SigMFFile(data_file="theirs.sigmf-data", global_info=header)
    theirs.add_capture(0)
    theirs.archive("packed.sigmf")
    np.testing.assert_array_equal(recordings.Recording("packed.sigmf").read(), SAMPLES[:1])


def test_a_failed_writer_keeps_the_earlier_recording():
    record(SAMPLES)
    with (
        pytest.raises(ValueError, match="shape"),
        recordings.Writer("rec", 1, channels=3) as writer,
    ):
        writer.write(SAMPLES)
    np.testing.assert_array_equal(recordings.Recording("rec").read(), SAMPLES)
    assert len(list(Path().iterdir())) == 2


def test_blocks_round_trip_channels_and_gaps():
    tag = gr.python_to_tag([700, pmt.intern("radcom_restart"), pmt.from_uint64(9000), pmt.PMT_F])
    top = gr.top_block()
    sink = recordings.sink("rec", 1e6, channels=2)
    top.connect(blocks.vector_source_c(SAMPLES[0], tags=[tag]), (sink, 0))
    top.connect(blocks.vector_source_c(SAMPLES[1]), (sink, 1))
    radcom.run(top)
    samples, tags = play(recordings.source("rec", channels=[1, 0]), ports=2)
    np.testing.assert_array_equal(samples, SAMPLES[::-1])
    assert [(tag.offset, pmt.to_python(tag.value)) for tag in tags] == [(0, "exact"), (700, 9000)]


def test_repeat_and_an_empty_recording():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = recordings.source(record(SAMPLES[:1]), repeat=True)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 2500), sink)
    radcom.run(top)
    np.testing.assert_array_equal(sink.data(), np.resize(SAMPLES[0], 2500))
    assert play(recordings.source(record(SAMPLES[:1, :0]), repeat=True))[0].size == 0


@pytest.mark.parametrize("stored_rate", [40e6, 61.44e6, 25e6, 12.5e6, 20e6 + 1])
def test_resampling_keeps_time_and_amplitude_across_reads(stored_rate, monkeypatch):
    def tones(rate, count):
        time = np.arange(count) / rate
        return np.exp(2j * np.pi * 4.1e6 * time) + np.exp(-2j * np.pi * 1.3e6 * time)

    monkeypatch.setattr(recordings._blocks, "_READ_SAMPLES", 777)
    name = record([tones(round(stored_rate, -1), 6000)], stored_rate)
    samples = play(recordings.source(name, 20e6))[0][0]
    assert abs(len(samples) - 6000 * 20e6 / stored_rate) < 1
    np.testing.assert_allclose(samples[40:-40], tones(20e6, len(samples))[40:-40], atol=1e-3)


@pytest.mark.parametrize(("up", "down"), [(1, 64), (64, 1), (2, 3), (125, 384), (4096, 4093)])
def test_resampling_agrees_with_scipys_polyphase_filter(up, down):
    taps = signal.firwin(32 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 8))
    expected = signal.resample_poly(SAMPLES, up, down, axis=1, window=taps)
    source = recordings.source(record(SAMPLES, 1e3 * down), 1e3 * up)
    np.testing.assert_allclose(source.read(0, 10**6), expected, atol=1e-3)
    np.testing.assert_allclose(source.read(7, 5), expected[:, 7:12], atol=1e-3)
    assert source.read(10**6, 5).shape == (2, 0)


@pytest.mark.parametrize(("step", "rate", "waveform_rate"), [(2, 1e6, 2e6), (1, 4e6, 4e6)])
def test_resampled_elsewhere_is_told_from_relabelled_and_from_truncated(step, rate, waveform_rate):
    with recordings.Writer("rec", 2e6, waveform=radcom.Waveform()) as writer:
        writer.write(SAMPLES[0])
    SAMPLES[0, ::step].tofile("rec.sigmf-data")
    document = json.loads(Path("rec.sigmf-meta").read_text())
    document["global"]["core:sample_rate"] = rate
    Path("rec.sigmf-meta").write_text(json.dumps(document))
    recording = recordings.Recording("rec")
    assert (recording.samp_rate, recording.settings["samp_rate"]) == (rate, waveform_rate)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"samp_rate": 1e9}, "sample rate of 1000000 and samp_rate is 1000000000"),
        ({"samp_rate": 1.00005e6}, "ratio of whole numbers"),
        ({"samp_rate": float("nan")}, "samp_rate"),
        ({"channels": [2]}, "channels must be from 0 to 1"),
    ],
)
def test_source_refuses_by_name(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        recordings.source(record(SAMPLES), **arguments)


def test_a_file_that_shrinks_ends_the_flowgraph_with_an_error():
    source = recordings.source(record(SAMPLES[:1]))
    Path("rec.sigmf-data").write_bytes(b"")
    with pytest.raises(OSError, match="became shorter"):
        play(source)


def test_a_full_disk_ends_the_flowgraph_and_leaves_nothing():
    script = """
import resource
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings
from scipy import signal
top, sink = gr.top_block(), recordings.sink("rec", 1e6)
top.connect(blocks.null_source(8), sink)
resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
try:
    radcom.run(top)
except OSError as error:
    print("caught", error)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)
    assert "caught [Errno 27] File too large: 'rec.sigmf-data'" in output
    assert not list(Path().iterdir())
