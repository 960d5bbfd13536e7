"""tx, rx and radar on other programs' files and on pipes."""

import csv
import os
import select
import signal as signals
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from foreign_files import pcm, sigmf, wav
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings
from link_bench import noise, output_array
from scipy import signal

RADCOM = [sys.executable, "-m", "radcom_cli"]
PAYLOAD = np.random.default_rng(0).bytes(2000)
WAVEFORM = radcom.Waveform(pri=256, samp_rate=20e6, center_freq=5.8e9)


@pytest.fixture
def sent(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("payload").write_bytes(PAYLOAD)
    return 0.5 * output_array(radcom.file_transmitter(WAVEFORM, "payload", finish=True, idle=False))


def beside(samples):
    """At 40 MS/s, 5 MHz above the centre."""
    wide = signal.resample_poly(samples, 2, 1)
    return wide * np.exp(2j * np.pi * 5 / 40 * np.arange(len(wide)))


def piped(line, data):
    return subprocess.run([*RADCOM, *line.split()], input=data, capture_output=True, timeout=120)


def with_nan_frequency(sent):
    top, sink = gr.top_block(), blocks.sigmf_sink_minimal(8, "nan", 20e6, np.nan, "", "", "", True)
    top.connect(blocks.vector_source_c(sent), sink)
    top.run()
    return "nan"


def written(name, content):
    Path(name).write_bytes(content)
    return name


GQRX = "gqrx_20260101_120000_5795000000_40000000_fc.raw"
FILES = {
    "float WAV": (lambda x: written("f.wav", wav(x.tobytes(), 32, 3)), ""),
    "NaN frequency": (with_nan_frequency, ""),
    "off centre": (
        lambda x: sigmf("b", beside(x), 40e6, 5.795e9),
        "--center-freq 5.8G --samp-rate 20M",
    ),
    "relabelled": (lambda x: sigmf("r", x, 20e6, 5.8e9), "--center-freq 2.4G"),
    "gqrx": (
        lambda x: written(GQRX, beside(x).astype("c8").tobytes()),
        "--center-freq 5.8G --samp-rate 20M",
    ),
    "mute": (
        lambda x: written("m", pcm(beside(x), 8)),
        "--format cu8 --recording-rate 40M --recording-freq 5795M",
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_rx_on_a_foreign_file(kind, sent, radcom_command):
    make, options = FILES[kind]
    done = radcom_command("rx", make(sent), "--out", "got", *options.split())
    assert (done.returncode, done.stderr) == (0, "")
    assert Path("got").read_bytes() == PAYLOAD and "Wrote 2,000 bytes to got" in done.stdout


def test_rx_names_the_flags_that_make_it_decode(sent, radcom_command):
    data = pcm(beside(sent).conj(), 16)
    failed = piped("rx - --format sc16 --out got", data)
    assert failed.returncode == 1 and b"I and Q are swapped" in failed.stdout
    flags = failed.stdout.decode().partition("Frames decode with: ")[2]
    assert piped("rx - --format sc16 --out - " + flags, data).stdout == PAYLOAD


@pytest.mark.parametrize(
    "kind", ["SigMF and raw", "raw and WAV", "raw and other raw", "off centre"]
)
def test_radar_on_recordings_of_different_kinds(kind, sent, radcom_command):
    sent = sent[: 512 * 256]
    doppler = np.exp(2j * np.pi * 1e-4 * np.arange(len(sent)))
    echo = 0.1 * np.roll(sent, 20) * doppler + noise(np.random.default_rng(0), len(sent), 1e-3)
    with recordings.Writer("tx", waveform=WAVEFORM) as writer:
        writer.write(sent)
    written("tx.dat", pcm(sent, 8))
    written("rx.dat", pcm(echo, 16))
    written("rx.wav", wav(pcm(echo, 16)))
    sigmf("wide", beside(echo).conj(), 40e6, 5.795e9)
    words = {
        "SigMF and raw": "--tx tx --rx rx.dat --format sc16",
        "raw and WAV": "--tx tx.dat --rx rx.wav --format cu8",
        "raw and other raw": "--tx tx.dat --tx-format cu8 --rx rx.dat --format sc16",
        "off centre": "--tx tx --rx wide --swap-iq",
    }[kind]
    assert radcom_command("radar", *words.split(), "--pulses", 256, "--out", "r").returncode == 0
    with open("r/detections.csv") as file:
        found = [
            (float(row["range_m"]), float(row["range_rate_mps"])) for row in csv.DictReader(file)
        ]
    np.testing.assert_allclose(found, [(20 * 7.4948, -2000 * 0.025844)] * 2, atol=0.3)


def test_pipes_carry_nothing_but_data(sent):
    samples = piped("tx - --format cs8 --amplitude 0.5 --out -", PAYLOAD)
    stored = np.frombuffer(samples.stdout, "i1")
    np.testing.assert_allclose(stored, 128 * sent.view("f4"), atol=0.501)
    assert b"to standard output" in samples.stderr
    damaged = stored.copy()
    damaged[2 * 55_000 : 2 * 56_000] = damaged[-9000:-7000] = 0
    lossy = piped("rx - --format cs8 --out /dev/stdout", damaged.tobytes())
    assert lossy.stdout == PAYLOAD[:512] + bytes(256) + PAYLOAD[768:1792] + bytes(208)
    assert lossy.returncode == 1 and b"464 bytes lost" in lossy.stderr
    assert os.listdir() == ["payload"]


def test_redirected_files_are_read_and_appended_to(sent):
    written("log", b"before ")
    with open(written("a.wav", wav(pcm(sent, 16))), "rb") as source, open("log", "ab") as log:
        subprocess.run([*RADCOM, "rx", "-", "--out", "-"], stdin=source, stdout=log, check=True)
    assert Path("log").read_bytes() == b"before " + PAYLOAD
    refused = piped("rx a.wav --out - --json", b"")
    assert refused.returncode == 2 and b"--json" in refused.stderr


def test_a_live_pipe_is_decoded_as_it_comes_and_ends_with_ctrl_c(sent):
    words = [*RADCOM, "rx", "-", "--format", "cf32", "--out", "-"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as child:
        try:
            with open(child.stdin.fileno(), "wb", closefd=False) as pipe:
                pipe.write(sent.tobytes() + bytes(800_000))
            got = b""
            while len(got) < len(PAYLOAD) and select.select([child.stdout], [], [], 60)[0]:
                got += child.stdout.read(len(PAYLOAD)) or b"?"
            child.send_signal(signals.SIGINT)
            assert (got, child.wait(60)) == (PAYLOAD, 0)
        finally:
            child.kill()


@pytest.mark.parametrize("way", ["file", "pipe"])
def test_ten_times_the_samples_take_no_more_memory(way, sent):
    def peak_kb(repeats):
        with open("long.wav", "wb") as file:
            file.writelines([wav(b"", 32, 3), *[sent.tobytes()] * repeats])
        line = "cat long.wav | {} -" if way == "pipe" else "{} long.wav"
        line = line.format(f"'{sys.executable}' -m radcom_cli rx") + " --out got >/dev/null"
        probe = "import os, resource, sys; assert not os.system(sys.argv[1]); "
        probe += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        return int(subprocess.check_output([sys.executable, "-c", probe, line], timeout=120))

    assert peak_kb(100) - peak_kb(10) < 15_000  # of 120 MB more
