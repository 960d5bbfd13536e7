"""Calls every setter of a compiled example, and moves each slider to both ends.

Usage: call_setters.py NAME, in the folder that holds NAME.py. An exception ends it.
"""

import importlib
import os
import sys

from PyQt5 import QtWidgets

name = sys.argv[1]
sys.path.insert(0, os.getcwd())
application = QtWidgets.QApplication([])
flowgraph = getattr(importlib.import_module(name), name)()
variables = [setter[4:] for setter in vars(type(flowgraph)) if setter.startswith("set_")]
assert "waveform" in variables
for variable in variables:
    slider = getattr(flowgraph, f"_{variable}_range", None)
    ends = [slider.min, slider.max] if slider else []
    for value in [*ends, getattr(flowgraph, f"get_{variable}")()]:
        getattr(flowgraph, f"set_{variable}")(value)
if "center_freq" in variables and hasattr(flowgraph, "radar"):
    before = flowgraph.radar.geometry.unambiguous_velocity_mps
    flowgraph.set_center_freq(flowgraph.center_freq / 2)
    assert abs(flowgraph.radar.geometry.unambiguous_velocity_mps / before - 2) < 1e-6
sys.stdout.flush()
os._exit(0)  # nothing was started, and Qt need not be taken down in order
