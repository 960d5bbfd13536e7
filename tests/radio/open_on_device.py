"""Opens the virtual USRP once for each case, and prints what came of each as JSON.

Usage: open_on_device.py JSON, which maps names to keywords of attempt(); see test_radio_tuning.py.
"""

import json
import sys
import warnings

from gnuradio import radcom
from gnuradio.radcom import radios
from gnuradio.radcom.radios import _uhd


def attempt(args, rate=1e6, carrier=5.8e9, leave_clock=False, **options):
    pairs = _uhd.device_arguments
    if leave_clock:  # stands for a driver that changes its clock in a way that nobody foresaw
        _uhd.device_arguments = lambda args: pairs(args) | {"master_clock_rate": "given"}
    waveform = radcom.Waveform(pri=256, samp_rate=rate, center_freq=carrier)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with radios.open_radio(args, waveform, **options) as radio:
                result = radio.report() | {"opened_with": getattr(radio, "_args", None)}
        except (ValueError, radios.RadioError) as error:
            result = {"error": str(error)}
    _uhd.device_arguments = pairs
    return result | {"warnings": [str(warning.message) for warning in caught]}


if __name__ == "__main__":
    cases = json.loads(sys.argv[1])
    print(json.dumps({name: attempt(**case) for name, case in cases.items()}))
