"""Every GRC definition loads, has its place in the tree, is documented and makes its block."""

import re
from pathlib import Path

import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core import schema_checker
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("grc/*.block.yml"))
SUBCATEGORIES = ["Waveform", "Link", "Radar", "Simulation", "Radio", "Recordings", "Display"]
UNITS = {"samp_rate": "Hz|S/s", "center_freq": "Hz", "pri": "samples"}
UNITS |= {"_m": "m", "_mps": "m/s", "_db": "dB", "_hz": "Hz", "_s": "s"}

every_definition = pytest.mark.parametrize("path", FILES, ids=lambda path: path.name.split(".")[0])


def load(path):
    return yaml.safe_load(path.read_bytes())


@pytest.fixture(scope="module")
def platform():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        loaded = Platform(version=gr.version(), prefs=gr.prefs())
        loaded.build_library()
    return loaded


@every_definition
def test_definition_is_complete(path):
    definition = load(path)
    validator = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert validator.run(definition), validator.messages
    assert path.name == definition["id"] + ".block.yml"
    assert definition["category"] in [f"[RadCom]/{name}" for name in SUBCATEGORIES]
    assert len(definition["documentation"].split()) >= 15
    parameters = definition.get("parameters", [])
    if any(parameter.get("dtype") in ("int", "real", "float") for parameter in parameters):
        assert definition.get("asserts")
    for parameter in parameters:
        for ending, unit in UNITS.items():
            if parameter["id"].endswith(ending):
                assert re.search(rf"\(({unit})\b", parameter["label"]), parameter["label"]
    assert definition["label"] in (ROOT / "docs/grc.md").read_text(encoding="utf-8")


@every_definition
def test_defaults_are_valid_and_make_the_block(
    path, platform, qt_application, tmp_path, monkeypatch
):
    from gnuradio.radcom import recordings

    monkeypatch.chdir(tmp_path)
    recordings.Writer("input", 20e6).close()
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(platform.parse_flow_graph(platform.config.default_flow_graph))
    flowgraph.get_block("samp_rate").params["value"].set_value("20e6")
    flowgraph.new_block("variable_radcom_waveform").params["id"].set_value("waveform")
    block = flowgraph.new_block(load(path)["id"])
    block.params["id"].set_value("tested")
    for parameter in block.params.values():
        if parameter.dtype in ("file_open", "file_save", "dir_select"):
            parameter.set_value("input.sigmf-meta" if parameter.dtype == "file_open" else "output")
    flowgraph.rewrite()
    block.validate()
    faults = [text for _, text in block.iter_error_messages() if "not connected" not in text]
    assert not faults

    # The generated code, as GRC would put it in a flowgraph's constructor and setters.
    from gnuradio import radcom
    from PyQt5 import QtWidgets

    owner = QtWidgets.QWidget()
    owner.top_layout = QtWidgets.QVBoxLayout(owner)
    scope = {"self": owner, "samp_rate": 20e6, "waveform": radcom.Waveform(), "gr": gr}
    exec(block.templates.render("imports"), scope)
    made = block.templates.render("var_make") or "self.tested = " + block.templates.render("make")
    exec(made, scope)
    assert owner.tested is not None
    for callback in [] if block.is_variable else block.get_callbacks():
        exec(callback, scope)
