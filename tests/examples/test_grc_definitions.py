"""Every GRC definition loads, has its place in the tree, is documented and makes its block."""

import re
from pathlib import Path

import pytest
import yaml
from gnuradio import gr, radcom
from gnuradio.grc.core import schema_checker
from gnuradio.grc.core.platform import Platform
from gnuradio.radcom import limits

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("grc/*.block.yml"))
SUBCATEGORIES = ["Waveform", "Link", "Radar", "Simulation", "Radio", "Recordings", "Display"]
UNITS = {"samp_rate": "S/s", "center_freq": "Hz", "pri": "samples"}
UNITS |= {"_m": "m", "_mps": "m/s", "_db": "dB", "_hz": "Hz", "_s": "s"}

LABELS = {
    "pri": "Pulse Period (samples)",
    "samp_rate": "Sample Rate (S/s)",
    "center_freq": "Carrier (Hz)",
    "snr_db": "E/N0 (dB)",
}
DEFAULT = radcom.Waveform(pri=256, samp_rate=20e6, center_freq=5.8e9)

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
        assert f"\n{parameter['label'].split(' (')[0]}: " in definition["documentation"]
        assert parameter["label"] == LABELS.get(parameter["id"], parameter["label"])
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
    recordings.Writer("input", waveform=DEFAULT).close()
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(platform.parse_flow_graph(platform.config.default_flow_graph))
    variable = flowgraph.new_block("variable_radcom_waveform")
    variable.params["id"].set_value("waveform")
    waveform = DEFAULT
    if load(path)["id"] == "radcom_station":  # it needs room for two pulses
        variable.params["pri"].set_value("512")
        waveform = DEFAULT.replace(pri=512)
    block = flowgraph.new_block(load(path)["id"])
    block.params["id"].set_value("tested")
    if "port" in block.params and block.sources:
        block.params["port"].set_value("0")  # any that is free
    for parameter in block.params.values():
        if parameter.dtype in ("file_open", "file_save", "dir_select"):
            parameter.set_value("input.sigmf-meta" if parameter.dtype == "file_open" else "output")
    flowgraph.rewrite()
    block.validate()
    faults = [text for _, text in block.iter_error_messages() if "not connected" not in text]
    assert not faults

    # The generated code, as GRC would put it in a flowgraph's constructor and setters.
    from PyQt5 import QtWidgets

    owner = QtWidgets.QWidget()
    owner.top_layout = QtWidgets.QVBoxLayout(owner)
    scope = {"self": owner, "waveform": waveform, "gr": gr}
    exec(block.templates.render("imports"), scope)
    made = block.templates.render("var_make") or "self.tested = " + block.templates.render("make")
    exec(made, scope)
    assert owner.tested is not None
    for callback in [] if block.is_variable else block.get_callbacks():
        exec(callback, scope)
    if block.is_variable:
        assert owner.tested == DEFAULT == flowgraph.evaluate("tested")


@every_definition
def test_defaults_and_limits_are_the_librarys(path):
    definition = load(path)
    asserts = " ".join(definition.get("asserts", []))
    # Where a name means something else than in the library's table.
    apart = {
        "radcom_time_frequency_sink": ["pulses"],
        "radcom_receive_monitor": list(limits.RANGES),
    }
    apart |= dict.fromkeys(("radcom_recording_source", "radcom_recording_sink"), ["channels"])
    apart |= dict.fromkeys(("radcom_transmitter", "radcom_file_transmitter"), ["amplitude"])
    apart["radcom_pulse_modulator"] = ["amplitude"]
    apart["radcom_station"] = ["role"]
    for parameter in definition.get("parameters", []):
        name, default = parameter["id"], parameter.get("default")
        if name in apart.get(definition["id"], []):
            continue
        if name in limits.CHOICES:
            assert {word.strip('"') for word in parameter["options"]} == set(limits.CHOICES[name])
            assert default.strip('"') == limits.DEFAULTS[name]
        elif limits.DEFAULTS.get(name) is not None and default != "None":
            assert eval(str(default)) == limits.DEFAULTS[name], name
        stated = re.search(rf"(?:{{|or) ([-\d.e*]+) <= {name} <= ([-\d.e*]+) }}", asserts)
        if stated and name in limits.RANGES:
            assert tuple(map(eval, stated.groups())) == limits.RANGES[name], name
