"""Opens the virtual USRP once for each case, and prints what came of each as JSON.

Usage: open_on_device.py JSON, which maps names to keywords of attempt(); see test_radio_tuning.py.
"""

import json
import sys
import tempfile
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


def reopen_after_a_run(args):
    """Whether a closed radio is really gone: a device that lived on would keep its first scene."""
    waveform, delays = radcom.Waveform(pri=256, samp_rate=1e6), []
    for delay in (50, 70):
        radio = radios.open_radio(f"{args},delay={delay}", waveform)
        with radio, tempfile.TemporaryDirectory() as folder:
            delays.append(radios.calibrate(radio, f"{folder}/first.json")["delay_samples"])
            run = radios.Transceiver(radio, folder, duration=0.2)
            delays.append(run.run()["delay_samples"])
    return delays


if __name__ == "__main__":
    cases = json.loads(sys.argv[1])
    results = {name: attempt(**case) for name, case in cases.items()}
    print(json.dumps(results | {"reopened": reopen_after_a_run("type=radcom_virtual")}))
