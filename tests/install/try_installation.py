"""Uses the installation under PREFIX as a user would, from an empty folder."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

from gnuradio import radcom
from gnuradio.radcom import radios

CHECKOUT = Path(__file__).parents[2]
PREFIX = Path(sys.argv[1]).resolve()
OPEN_USRP = """
from gnuradio import uhd
from gnuradio.radcom import radios
radios.load_virtual_usrp()
print(dict(uhd.usrp_source("type=radcom_virtual", uhd.stream_args("fc32")).get_usrp_info()))
"""


def run(*command, **environment):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=240, env=os.environ | environment
    )
    if done.returncode:
        sys.exit(f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def command(*words):
    return json.loads(run(PREFIX / "bin/radcom", *words, "--json", PYTHONPATH=""))


def names(folder, pattern):
    return {path.name for path in Path(folder).glob(pattern)}


def everything_comes_from_the_prefix():
    lines = Path("/proc/self/maps").read_text().splitlines()
    mapped = {line.split(maxsplit=5)[-1] for line in lines}
    libraries = [path for path in mapped if "libgnuradio-radcom" in path]
    assert libraries
    for path in (radcom.__file__, *libraries):
        assert Path(path).resolve().is_relative_to(PREFIX), path
    assert command("doctor")["ok"]


def a_file_and_a_target_come_back():
    content = random.Random(0).randbytes(100_000)
    Path("sent.bin").write_bytes(content)
    command("loopback", "--input", "sent.bin", "--out", "out")
    assert Path("out/received.bin").read_bytes() == content
    assert Path("out/map.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("out/detections.csv").read_text().splitlines()) > 1


def blocks_and_examples_are_there():
    listed = command("companion", "--list")
    assert Path(listed["blocks"]).is_relative_to(PREFIX)
    assert names(listed["blocks"], "*.yml") >= names(CHECKOUT / "grc", "*.yml")
    assert {f"{name}.grc" for name in listed["examples"]} == names(CHECKOUT / "examples", "*.grc")
    command("companion", "--compile", "loopback")
    run(sys.executable, "loopback.py")


def the_virtual_usrp_opens():
    # UHD broadcasts when it looks for a device, so it gets a network of its own.
    for unshare in (["unshare", "-n"], ["unshare", "-rn"]):
        if subprocess.run([*unshare, "true"], capture_output=True).returncode == 0:
            printed = run(*unshare, sys.executable, "-c", OPEN_USRP)
            assert "virtual" in printed.lower(), printed
            return
    assert names(radios.virtual_module_path(), "*.so")
    print("no network namespace here: the virtual USRP is installed, but was not opened")


everything_comes_from_the_prefix()
a_file_and_a_target_come_back()
blocks_and_examples_are_there()
the_virtual_usrp_opens()
