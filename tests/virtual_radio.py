"""Runs a command with the virtual USRP, in a network namespace of its own.

UHD and Soapy broadcast when they look for devices, so no test opens one anywhere else.
"""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.radcom import radios

RADCOM = [sys.executable, "-m", "radcom_cli"]

# The device's default scene.
DELAY_SAMPLES = 47.3
RANGE_M = 600.0
RANGE_RATE_MPS = -20.0

_RAISE_LOOPBACK = """
import fcntl, os, socket, struct, sys
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
os.execvp(sys.argv[1], sys.argv[1:])
"""


def device_args(**settings):
    """UHD's arguments for the virtual device. Soapy takes them too, with driver="uhd"."""
    return ",".join(
        f"{key}={value}" for key, value in {"type": "radcom_virtual", **settings}.items()
    )


def read_table(path):
    """A radar's CSV file as a structured array."""
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


def read_log(path):
    """The device's log_file: each tuning that it has transmitted with."""
    return [json.loads(line) for line in path.read_text().splitlines()]


@functools.cache
def _unshare():
    for command in (["unshare", "-n"], ["unshare", "-rn"]):
        try:
            if subprocess.run([*command, "true"], capture_output=True).returncode == 0:
                return command
        except FileNotFoundError:
            break
    return None


def need_soapy_bridge():
    """Skips the test unless Soapy can open UHD's devices."""
    if not any(Path("/usr/lib").glob("*/SoapySDR/modules*/libuhdSupport.so")):
        pytest.skip("Soapy's UHD module is missing (package soapysdr-module-uhd)")


def start(command, cwd=None, env=None, loopback=False, module_path=True, stderr=subprocess.PIPE):
    """A Popen with text pipes; signals sent to it reach the command itself.

    `env` is added to the environment. With `loopback`, 127.0.0.1 works inside the namespace.
    Without `module_path`, the command must find the virtual USRP by itself.
    """
    if _unshare() is None:
        pytest.skip("neither `unshare -n` nor `unshare -rn` can make a network namespace here")
    try:
        module = radios.virtual_module_path()
    except FileNotFoundError as error:
        pytest.skip(str(error))
    prefix = _unshare() + ([sys.executable, "-Sc", _RAISE_LOOPBACK] if loopback else [])
    environment = {name: value for name, value in os.environ.items() if name != "UHD_MODULE_PATH"}
    environment |= {"UHD_MODULE_PATH": str(module)} if module_path else {}
    return subprocess.Popen(
        [*prefix, *map(str, command)],
        cwd=cwd,
        env=environment | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
    )


def finish(process, timeout=120):
    """The CompletedProcess of a started command. It is killed, and the test fails, if it hangs."""
    try:
        output, errors = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        process.kill()
        pytest.fail(f"no end after {timeout} s: {process.communicate()}")
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def run(command, timeout=120, **options):
    """Runs the command to its end. Takes the options of start()."""
    return finish(start(command, **options), timeout)
