"""Blocks that go between the waveform and a radio, and a virtual USRP to rehearse with."""

from ..bindings._radio import radio_aligner, receive_monitor
from ._virtual import load_virtual_usrp, virtual_module_path

__all__ = ["load_virtual_usrp", "radio_aligner", "receive_monitor", "virtual_module_path"]
