"""The cable test: safe gains, then the highest rate that this computer and radio can keep up."""

from __future__ import annotations

import importlib.util
import os
import platform
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .. import files
from .._link.transmitter import transmitter
from .._waveform import Waveform
from ._opening import open_radio
from ._radio import Radio, RadioError, device_arguments
from ._session import FAULTS, Session
from ._settings import DEFAULTS, checked, optional
from ._transceiver import Transceiver
from ._virtual import DEVICE_TYPE

Report = dict[str, Any]

# Each is an even division of the clock of an N210 and of an X310.
_RATES = (1e6, 2e6, 5e6, 10e6)
# Received peaks: the aim leaves room for a stronger echo, and below the least the link suffers.
_AIM, _LEAST_PEAK, _MOST_PEAK = 0.25, 0.05, 0.5
_LARGEST_STEP_DB, _SMALLEST_STEP_DB = 6.0, 1.0
# For a new gain to show in the level, and for the transmitter to start.
_SETTLE_S, _START_S = 0.1, 0.4
# The monitor's recent peak forgets a spike within this time.
_SPIKE_S = 0.3
# Faults until this long after the transmitter's start say nothing of the rate.
_START_UP_S = 0.1
# With 40 dB on the cable, the level is right near the transmitter's full power and the middle of
# the receiver's range. With this much gain to spare there, most of the attenuation is missing.
_SUSPECT_SPARE_DB = 25.0
# The spur then falls where the half-band filter's stop band begins.
_OFFSET_PER_RATE = 0.6
_KEPT = ("samp_rate", "clock_rate", "lo_offset", "rx_gain_db")
_MISHAPS = (*FAULTS, "clipped_samples")
_KEPT_OF_RUN = ("delay_samples", "direct_path_snr_db", *_MISHAPS, "error")


class _GainStepper:
    """Raises the gains until the level is right.

    The receiver goes first, to the middle of its range, so that a missing attenuator shows while
    the transmitter is still far too weak to do harm. Then the transmitter, then the receiver again.
    """

    def __init__(self, session: Session, ceilings: dict[str, float | None]) -> None:
        self._session = session
        ranges = session.radio.gain_ranges()
        self.gains = {side: ranges[side][0] for side in ("tx", "rx")}
        top = {}
        for side, ceiling in ceilings.items():
            lowest, highest = ranges[side]
            if ceiling is not None and ceiling < lowest:
                raise ValueError(f"max_{side}_gain must be at least {lowest:g} dB on this radio")
            top[side] = highest if ceiling is None else min(ceiling, highest)
        middle = min(top["rx"], sum(ranges["rx"]) // 2)
        self._stages = [("rx", middle), ("tx", top["tx"]), ("rx", top["rx"])]
        self._usual_gain_db = ranges["tx"][1] + sum(ranges["rx"]) / 2
        self._due_s = _START_S
        self._looking_again = False
        self._began_s = self._radio_time_s()
        self.steps: list[Report] = []

    def _radio_time_s(self) -> float:
        radio = self._session.radio
        return radio.source.get_time_now().get_real_secs() if radio.timed else 0.0

    def poll(self) -> bool:
        """True when no step is left."""
        now_s = self._session.seconds()
        if now_s < self._due_s or not self._session.sent():
            return False
        peak = self._session.counts()["recent_peak"]
        if self._looking_again:
            self.steps.pop()
        gains = {f"{side}_gain_db": gain for side, gain in self.gains.items()}
        self.steps.append(gains | {"peak": peak})
        room_db = min(_LARGEST_STEP_DB, 20 * np.log10(_AIM / max(peak, 1e-9)))
        for side, top in self._stages:
            # Whole decibels, which no driver rounds up past the ceiling.
            step = float(np.floor(min(room_db, top - self.gains[side])))
            if step >= _SMALLEST_STEP_DB:
                self.gains[side] += step
                self._session.radio.set_gains(**{f"{side}_gain": self.gains[side]})
                # A slow computer may be a whole queue behind the radio, and would step on blindly.
                changed_s = max(self._session.seconds(), self._radio_time_s() - self._began_s)
                self._due_s = changed_s + _SETTLE_S
                self._looking_again = False
                return False
        if self._looking_again:
            return True
        # A spike must not pass for the level.
        self._looking_again, self._due_s = True, now_s + _SPIKE_S
        return False

    def spare_db(self) -> float:
        """How much less gain the level needs than it would through the attenuator."""
        above_aim_db = 20 * np.log10(max(self.steps[-1]["peak"], 1e-9) / _AIM)
        return float(self._usual_gain_db - sum(self.gains.values()) + above_aim_db)


class _StartUp:
    """Watches a run, to tell the faults of its start from those that the rate brings."""

    def __init__(self, run: Transceiver, lead_time: float) -> None:
        self._run, self._over_s = run, lead_time + _START_UP_S
        self._counts: Report = {}
        self.level = 0.0

    def poll(self) -> None:
        status = self._run.status()
        self.level = status["recent_peak"]
        if not self._counts and status["seconds"] >= self._over_s:
            self._counts = {key: status[key] or 0 for key in _MISHAPS}

    def excuse(self, row: Report) -> Report:
        """The row's counts without those of the start, which get a key of their own."""
        early = {key: min(count, row[key] or 0) for key, count in self._counts.items()}
        if early:  # the realignment that follows a fault may come later
            causes = early["overflows"] + early["underflows"] + early["late_starts"]
            early["realignments"] = min(max(early["realignments"], causes), row["realignments"])
        early = {key: count for key, count in early.items() if count}
        return {key: row[key] - count for key, count in early.items()} | {"start_up": early}


class _CableTest:
    def __init__(
        self,
        args: str,
        waveform: Waveform,
        radio_options: dict[str, Any],
        run_options: dict[str, Any],
        report: Report,
    ) -> None:
        given = device_arguments(args) if isinstance(args, str) else {}
        if given.get("type") == DEVICE_TYPE and "target_db" not in given:
            args += ",target_db=-300"  # on a cable it sees no target
        self._args, self._waveform, self._report = args, waveform, report
        self._radio_options, self._run_options = radio_options, run_options
        self._gains: dict[str, float] = {}

    def _open(self, rate: float) -> Radio:
        waveform = self._waveform.replace(samp_rate=rate)
        options = self._radio_options | self._gains
        if "lo_offset" not in options:
            try:
                return open_radio(
                    self._args, waveform, **options, lo_offset=_OFFSET_PER_RATE * rate
                )
            except ValueError as error:
                if "lo_offset" not in str(error):
                    raise
        return open_radio(self._args, waveform, **options)

    def find_gains(self, rate: float, ceilings: dict[str, float | None]) -> None:
        options = self._run_options
        with self._open(rate) as radio:
            self._report |= {"device": radio.name, "center_freq": radio.center_freq}
            session = Session(radio, None, options["lead_time"], options["timeout"])
            stepper = _GainStepper(session, ceilings)
            self._report["gain_steps"] = stepper.steps
            session.discard(session.receive())
            session.transmit(transmitter(radio.waveform, amplitude=options["amplitude"]))
            session.run(stepper.poll)
        if session.interrupted:
            raise KeyboardInterrupt
        if session.fault:
            raise RadioError(session.fault)
        if stepper.steps[-1]["peak"] > _MOST_PEAK:
            raise RadioError(
                f"the level is {stepper.steps[-1]['peak']:.2g} of full scale at gains of "
                f"{stepper.gains['tx']:g} and {stepper.gains['rx']:g} dB: is the attenuator in?"
            )
        if stepper.spare_db() > _SUSPECT_SPARE_DB:
            warnings.warn(
                f"the level needs about {stepper.spare_db():.0f} dB less gain than is usual: is "
                "the attenuator in? Without it, a higher transmit gain can damage the receiver",
                stacklevel=3,
            )
        self._gains = {f"{side}_gain": gain for side, gain in stepper.gains.items()}

    def try_rate(self, rate: float) -> Report:
        with tempfile.TemporaryDirectory() as folder, self._open(rate) as radio:
            # A stored delay would hide a cable that is not there.
            empty = Path(folder) / "calibration.json"
            files.write_json(empty, {"version": 1, "delays": []})
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "angles are uncalibrated|.* has no delay")
                # The rate's row says these itself.
                warnings.filterwarnings("ignore", ".* were clipped|.* fell behind")
                run = Transceiver(
                    radio, folder, repeat=True, calibration=empty, **self._run_options
                )
                start_up = _StartUp(run, self._run_options["lead_time"])
                report = run.run(start_up.poll)
        if report["interrupted"]:
            raise KeyboardInterrupt
        row = {key: report.get(key) for key in (*_KEPT, "tx_gain_db", *_KEPT_OF_RUN)}
        row |= start_up.excuse(row) | {"peak": start_up.level}
        link, radar = report["link"], report["radar"]
        row |= {"packets": link["receiver"]["packets"], "snr_db": link["snr_db"]}
        row["phase_noise_deg"] = radar["limits"].get("phase_noise_deg")
        row |= {key: radar[key] for key in ("intervals", "skipped_intervals", "track_count")}
        return row | {"problem": _problem(row)}


def _problem(row: Report) -> str | None:
    if faults := [f"{row[key]} {key.replace('_', ' ')}" for key in FAULTS if row[key]]:
        return ", ".join(faults)
    if row["delay_samples"] is None:
        return "no direct path was found: check the cable and the ports, or raise the ceiling"
    if row["clipped_samples"]:
        return "the receiver clipped"
    return row["error"] or (None if row["packets"] else "no packet came back")


def _system() -> Report:
    from .. import __version__

    return {
        "gr_radcom": __version__,
        "gnuradio": gr.version(),
        "uhd": importlib.import_module("gnuradio.uhd").get_version_string()
        if importlib.util.find_spec("gnuradio.uhd")
        else None,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "platform": platform.platform(),
        "cpus": os.cpu_count(),
    }


def cable_test(
    args: str,
    waveform: Waveform,
    max_tx_gain: float,
    max_rx_gain: float | None = None,
    *,
    out: files.PathLike | None = None,
    duration: float = 3.0,
    amplitude: float = DEFAULTS["radio_amplitude"],
    lead_time: float = DEFAULTS["lead_time"],
    timeout: float = DEFAULTS["timeout"],
    on_rate: Callable[[Report], object] | None = None,
    **radio_options: Any,
) -> Report:
    """Transmits into a cable and an attenuator, and returns a report.

    It raises the gains from the lowest, never past the ceilings, and then runs link and radar at
    rising rates, up to the first with a fault. A failure is the report's "error". Its "settings"
    are those of the highest rate at which the radar kept up, and its "link_settings" those of the
    highest without a fault.

    Args:
        args: the radio's device arguments, as for open_radio().
        waveform: the pulses to send. Its sample rate is the highest that is tried.
        max_tx_gain: the transmit gain in dB that is never passed.
        max_rx_gain: the same for the receiver; by default its highest gain.
        out: a file for the report, as JSON.
        duration: the seconds for which each rate runs.
        amplitude: of the pulses; full scale is 1.
        lead_time: the seconds by which the transmitter's start is planned ahead.
        timeout: the seconds without samples after which the radio counts as silent.
        on_rate: called with each rate's results as they come.
        radio_options: the other keywords of open_radio(), without the gains and the mode.
    """
    ceilings = {
        "tx": checked("max_tx_gain", max_tx_gain, like="tx_gain"),
        "rx": optional("max_rx_gain", max_rx_gain, like="rx_gain"),
    }
    if fixed := {"tx_gain", "rx_gain", "mode"} & radio_options.keys():
        raise ValueError(f"{min(fixed)} is chosen by the cable test")
    if out is not None:
        files.check_output(out)
    run_options = {"duration": checked("duration", duration), "lead_time": lead_time}
    run_options |= {"amplitude": checked("amplitude", amplitude, like="radio_amplitude")}
    report: Report = {"version": 1, "kind": "cable_test", "system": _system(), "args": args}
    report |= {"waveform": repr(waveform), "options": radio_options | run_options}
    report |= {"max_tx_gain_db": ceilings["tx"], "max_rx_gain_db": ceilings["rx"]}
    report |= {"gain_steps": [], "rates": [], "settings": None, "link_settings": None}
    test = _CableTest(args, waveform, radio_options, run_options | {"timeout": timeout}, report)
    rates = [*(rate for rate in _RATES if rate < waveform.rate()), waveform.rate()]
    try:
        test.find_gains(rates[0], ceilings)
        _climb(test, rates, report, on_rate)
    except RadioError as error:
        report["error"] = str(error)
    except KeyboardInterrupt:
        report["error"] = "interrupted"
    if out is not None:
        files.write_json(out, report)
    return report


def _climb(
    test: _CableTest, rates: list[float], report: Report, on_rate: Callable[[Report], object] | None
) -> None:
    for rate in rates:
        try:
            row = test.try_rate(rate)
        except ValueError as error:  # a rate that the radio does not have
            row = {"samp_rate": rate, "problem": str(error)}
        report["rates"].append(row)
        if on_rate:
            on_rate(row)
        if row["problem"]:
            break
        report["link_settings"] = {
            "samp_rate": row["samp_rate"],
            "lo_offset": row["lo_offset"],
            "tx_gain": row["tx_gain_db"],
            "rx_gain": row["rx_gain_db"],
        }
        kept_up = not any(tried["skipped_intervals"] for tried in report["rates"])
        # If the radar fell behind from the start, the lowest rate is still the best for it.
        if kept_up or report["settings"] is None:
            report["settings"] = report["link_settings"]
    if report["settings"] is None:
        raise RadioError(f"no rate ran cleanly: {report['rates'][0]['problem']}")
    if report["rates"][0]["peak"] < _LEAST_PEAK:
        warnings.warn(
            "the level is low even at the ceilings; less attenuation would help", stacklevel=3
        )
