"""Blocks that go between the waveform and a radio, and a virtual USRP to rehearse with."""

from pathlib import Path

from ..bindings._radio import radio_aligner, receive_monitor

__all__ = ["radio_aligner", "receive_monitor", "virtual_module_path"]


def virtual_module_path() -> Path:
    """The value for UHD_MODULE_PATH that adds the device `type=radcom_virtual` to UHD."""
    folder = Path(__file__).parent / "uhd_module"
    if not folder.is_dir():
        raise FileNotFoundError(
            "the virtual USRP was not built: install libuhd-dev and build again"
        )
    return folder
