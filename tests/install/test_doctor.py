"""radcom doctor on copies of the installation that are broken as users' are."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import radcom

import radcom_cli
from radcom_cli import locations

CHECKOUT = Path(__file__).parents[2]
PACKAGE = Path(radcom.__file__).parent


def doctor(python, folder, **environment):
    """The exit status, and the checks by name."""
    done = subprocess.run(
        [python, "-m", "radcom_cli", "doctor", "--json"],
        env=os.environ | {"PYTHONPATH": str(folder)} | environment,
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in done.stderr
    return done.returncode, {check["name"]: check for check in json.loads(done.stdout)["checks"]}


@pytest.fixture
def site(tmp_path):
    """A second installation, without the C++ library."""
    folder = tmp_path / "site"
    shutil.copytree(PACKAGE, folder / "gnuradio/radcom")
    shutil.copytree(Path(radcom_cli.__file__).parent, folder / "radcom_cli")
    return folder


def test_a_sound_installation(tmp_path):
    status, checks = doctor(
        sys.executable, tmp_path, GRC_BLOCKS_PATH=str(locations.blocks_folder())
    )
    assert status == 0
    for name in ("python", "numpy", "pybind11", "extension", "libraries", "grc"):
        assert (checks[name]["status"], checks[name]["fix"]) == ("ok", None)
    assert "UHD" in checks["uhd"]["detail"]


def test_a_venv_that_cannot_see_gnuradio(site, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    status, checks = doctor(tmp_path / "venv/bin/python", site)
    assert status == 1
    assert "--system-site-packages" in checks["python"]["fix"]


def test_another_pybind11(site):
    extension = next(site.glob("gnuradio/radcom/bindings/_waveform*.so"))
    extension.write_bytes(
        re.sub(rb"(__pybind11_internals_v)\d", rb"\g<1>0", extension.read_bytes())
    )
    status, checks = doctor(sys.executable, site)
    assert status == 1
    assert "pybind11-dev" in checks["pybind11"]["fix"]
    assert checks["extension"]["status"] == "fail"


def test_an_extension_that_crashes(site):
    (site / "gnuradio/radcom/bindings/__init__.py").write_text("import os\nos.abort()\n")
    status, checks = doctor(sys.executable, site, GRC_BLOCKS_PATH="")
    assert status == 1
    assert "crashed" in checks["extension"]["detail"]
    assert checks["grc"]["status"] == "fail"
    assert checks["numpy"]["status"] == "ok"


def test_another_numpy_in_front(tmp_path):
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy/__init__.py").write_text("__version__ = '9.0.0'\n")
    status, checks = doctor(sys.executable, tmp_path)
    assert status == 1
    assert "9.0.0" in checks["numpy"]["detail"] and np.__version__ in checks["numpy"]["detail"]
    assert "pip uninstall numpy" in checks["numpy"]["fix"]


def test_the_version_is_the_same_everywhere():
    cmake = re.search(r"gr-radcom VERSION (\S+)", (CHECKOUT / "CMakeLists.txt").read_text())[1]
    citation = yaml.safe_load((CHECKOUT / "CITATION.cff").read_text())["version"]
    assert cmake == citation == radcom.__version__
