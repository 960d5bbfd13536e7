"""Opening, calibrating and running radios, the blocks around them, and a virtual USRP."""

from ..bindings._radio import radio_aligner, receive_monitor
from ._cable import cable_test
from ._calibrate import calibrate
from ._calibration import Calibration
from ._opening import open_radio
from ._packets import udp_sink, udp_source
from ._radio import Radio, RadioError
from ._station import shared_pri, station
from ._transceiver import Transceiver
from ._virtual import load_virtual_usrp, virtual_module_path

__all__ = [
    "Calibration",
    "Radio",
    "RadioError",
    "Transceiver",
    "cable_test",
    "calibrate",
    "load_virtual_usrp",
    "open_radio",
    "radio_aligner",
    "receive_monitor",
    "shared_pri",
    "station",
    "udp_sink",
    "udp_source",
    "virtual_module_path",
]
