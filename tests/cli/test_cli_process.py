"""What the frame does to a process: its output streams, signals and exit status."""

import errno
import json
import os
import pty
import signal
import subprocess
import sys
import textwrap

import pytest

from radcom_cli import errors

LAUNCHER = """
import sys
from radcom_cli import commands, main
commands.__path__.append("commands")
sys.exit(main.main())
"""
PROBE = '''
"""Do 100% of what the test says."""
import ctypes, os, sys, time, warnings
from pathlib import Path
from radcom_cli.result import Result
from radcom_cli.progress_bar import progress
OPTIONS = []
SHARED = False
def run(settings):
'''
WRITING = """
from gnuradio.radcom.files import AtomicFile
with AtomicFile("out.bin") as file:
    file.write(bytes(100_000))
    print("writing", flush=True)
    time.sleep(60)
"""


@pytest.fixture
def start(tmp_path):
    def launch(body, *words, **streams):
        (tmp_path / "commands").mkdir(exist_ok=True)
        (tmp_path / "commands/probe.py").write_text(PROBE + textwrap.indent(body, "    "))
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, "-c", LAUNCHER, "probe", *words]
        return subprocess.Popen(command, cwd=tmp_path, text=True, **streams)

    return launch


def finish(process):
    out, err = process.communicate(timeout=60)
    return process.returncode, out, err


def test_json_is_alone_on_standard_output(start):
    body = """
import atexit, numpy
from gnuradio import gr
print("python noise")
gr.logger("probe").warn("logger noise")
ctypes.CDLL(None).printf(b"buffered noise")
atexit.register(os.write, 1, b"late noise")
warnings.warn("careful")
report = {"nan": numpy.float32("nan"), "list": numpy.array([1, numpy.inf]), "path": Path("é")}
return Result(report, "for people", 1)
"""
    status, out, err = finish(start(body, "--json"))
    assert status == 1
    assert json.loads(out) == {"nan": None, "list": [1, None], "path": "é", "warnings": ["careful"]}
    assert err.count("noise") == 4
    assert "radcom probe: warning: careful\n" in err


def test_text_output_and_no_gnuradio_without_shared_options(start):
    body = "return Result({}, str('gnuradio' in sys.modules))"
    assert finish(start(body)) == (0, "False\n", "")


def test_an_error_is_one_line_and_one_json_object(start):
    status, out, err = finish(start("raise ValueError('no\\ngood')", "--json"))
    assert (status, json.loads(out)) == (2, {"error": "no good"})
    assert err == "radcom probe: error: no good\n"


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (OSError(errno.ENOSPC, "No space left", "x"), 1, "No space left: 'x'"),
        (OSError(errno.ENOENT, "No such file", "x"), 2, "No such file: 'x'"),
        (MemoryError(), 2, "not enough memory"),
        (RuntimeError("radio went silent"), 1, "radio went silent"),
        (ImportError("unknown base type"), 1, "radcom doctor"),
        (KeyError("x"), 1, "unexpected KeyError"),
    ],
)
def test_exit_statuses(error, status, words):
    message, found = errors.explain(error, {}, {})
    assert found == status
    assert words in message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_earlier_file(start, tmp_path, number):
    (tmp_path / "out.bin").write_text("earlier")
    process = start(WRITING, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert process.stdout.readline() == "writing\n"
    process.send_signal(number)
    status, _, err = finish(process)
    assert (tmp_path / "out.bin").read_text() == "earlier"
    if number != signal.SIGKILL:
        assert (status, err) == (128 + number, "radcom probe: error: interrupted\n")
        assert not list(tmp_path.glob(".*.partial"))


def test_progress_shows_only_on_a_terminal(start):
    body = "with progress(10, 'pulses') as bar: bar.update_to(5)\nreturn Result()"
    assert finish(start(body)) == (0, "", "")
    screen, terminal = pty.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=terminal, check=True)
    assert finish(start(body, stderr=terminal))[:2] == (0, "")
    assert b"pulses/s" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


def test_a_full_standard_output_is_reported(start):
    with open("/dev/full", "w") as full:
        status, _, err = finish(start("return Result({'a': 1})", "--json", stdout=full))
    assert (status, err) == (1, "radcom: error: standard output: No space left on device\n")


def test_help_and_unknown_commands(start, radcom_command):
    status, out, _ = finish(start("pass", "--help"))
    assert status == 0
    assert "Do 100% of what the test says." in out
    assert "companion" in radcom_command("--help").stdout
    assert radcom_command().returncode == 2
    mistyped = radcom_command("compagnon", "--json")
    assert mistyped.returncode == 2
    assert "did you mean companion" in mistyped.report["error"]
