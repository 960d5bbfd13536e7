"""Opens the virtual USRP once for each case, and prints what came of each as JSON.

Usage: open_on_device.py JSON, which maps names to keywords of attempt(); see test_radio_tuning.py.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from gnuradio import blocks, radcom
from gnuradio.radcom import radios
from gnuradio.radcom.radios import _session, _uhd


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


def reopen_after_errors(args):
    """The serial's board name after each kind of failure, while its traceback is kept."""
    waveform, kept, names = radcom.Waveform(pri=256, samp_rate=1e6), [], []

    def in_the_run(folder):
        with radios.open_radio(args, waveform) as radio:
            radios.Transceiver(radio, folder).run(lambda: 1 / 0)

    def in_setting_up(folder):
        with radios.open_radio(args, waveform) as radio:
            radios.Transceiver(radio, folder, radar={"pfa": 7})

    def in_opening(folder):
        radios.open_radio(args, waveform, tx_gain=100)

    for fail in (in_the_run, in_setting_up, in_opening):
        with tempfile.TemporaryDirectory() as folder:
            try:
                fail(folder)
            except (ZeroDivisionError, ValueError) as error:
                kept.append(error)
        with radios.open_radio(args + ",model=b210", waveform) as radio:
            names.append(radio.name.split()[0])
    return [len(kept), names]


def tone_in_duplex(**options):
    """A B210's image and second harmonic of a tone at half of full scale and full gain, in dB."""
    with tempfile.TemporaryDirectory() as folder:
        tone = 0.5 * 10 ** (-76 / 20) * np.exp(2j * np.pi * 300 / 4096 * np.arange(1 << 21))
        tone.astype(np.complex64).tofile(path := Path(folder) / "tone")
        args = f"type=radcom_virtual,profile=b210,serial=tone,noise_db=-140,rx_file={path}"
        waveform = radcom.Waveform(pri=256, samp_rate=1e6)
        with radios.open_radio(args, waveform, rx_gain=76, **options) as radio:
            session, heard = _session.Session(radio, None, 0.2, 60), blocks.vector_sink_c()
            session.top_block.connect(session.receive()[0], heard)
            session.transmit(radcom.transmitter(waveform, amplitude=0.01))
            first_poll = []

            def enough():
                first_poll.append(radio.source.get_time_now().get_real_secs())
                return session.seconds() > min(first_poll[0] + 0.05, 2)

            session.run(enough)
    lines = abs(np.fft.fft(heard.data()[-4096:]))
    return [*(20 * np.log10(lines[[-300, 600]] / lines[300])), session.counts()["overflows"]]


def phases_of_two_boards(args):
    waveform = radcom.Waveform(pri=256, samp_rate=1e6)
    shared = {"clock_source": "external", "time_source": "external"}
    with (
        radios.open_radio(args, waveform, rx_channels=[0, 1], **shared) as radio,
        tempfile.TemporaryDirectory() as folder,
    ):
        return radios.calibrate(radio, f"{folder}/phases.json")["channels"]["phase_deg"]


if __name__ == "__main__":
    cases = json.loads(sys.argv[1])
    results = {name: attempt(**case) for name, case in cases.items()}
    results["reopened"] = reopen_after_a_run("type=radcom_virtual")
    results["after errors"] = reopen_after_errors("type=radcom_virtual")
    results["tones"] = [tone_in_duplex(iq_tracking=wanted) for wanted in (None, True, False)]
    results["phases"] = phases_of_two_boards("type=radcom_virtual,boards=2,channel_phase=10:50")
    print(json.dumps(results))
