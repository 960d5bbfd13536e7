"""CMake names whatever is older than gr-radcom is written for."""

import os
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def configure(folder, *options, **environment):
    """What CMake says, without its line breaks."""
    done = subprocess.run(
        ["cmake", "-S", CHECKOUT, "-B", folder / "build", *options],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    return " ".join(done.stderr.split())


def test_an_old_gnu_radio_is_named(tmp_path):
    package = tmp_path / "root/usr/lib/cmake/gnuradio"
    package.mkdir(parents=True)
    (package / "GnuradioConfig.cmake").touch()
    (package / "GnuradioConfigVersion.cmake").write_text("set(PACKAGE_VERSION 3.9.4.0)\n")
    only_there = (
        f"-DCMAKE_FIND_ROOT_PATH={tmp_path}/root",
        "-DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY",
    )
    assert "GNU Radio 3.9.4.0 is too old: gr-radcom needs 3.10.1" in configure(
        tmp_path, *only_there
    )


def test_an_old_numpy_is_named(tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '1.19.5'\n")
    said = configure(tmp_path, PYTHONPATH=str(tmp_path))
    assert "NumPy 1.19.5 is too old: gr-radcom needs 1.21" in said
