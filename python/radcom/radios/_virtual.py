"""The virtual USRP's module, and how UHD comes to know it."""

import ctypes
import functools
from pathlib import Path

DEVICE_TYPE = "radcom_virtual"


def virtual_module_path() -> Path:
    """The value for UHD_MODULE_PATH that adds `type=radcom_virtual` to any program on UHD."""
    folder = Path(__file__).parent / "uhd_module"
    if not folder.is_dir():
        raise FileNotFoundError(
            "the virtual USRP was not built: install libuhd-dev and build again"
        )
    return folder


@functools.cache
def load_virtual_usrp() -> None:
    """Adds `type=radcom_virtual` to UHD in this process. open_radio() does so itself."""
    for module in virtual_module_path().glob("*.so"):
        ctypes.CDLL(str(module))
