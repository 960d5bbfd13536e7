"""Targets, clutter, leakage and noise, through the radar equation."""

from __future__ import annotations

import cmath
import dataclasses
import difflib
import json
import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._limits import flag, real, whole
from .._numbers import parse_number
from .._waveform import Waveform
from ._bodies import KINDS
from ._impairments import Impairments

LIGHT_MPS = 299_792_458.0
_NOISE_W_PER_HZ = 1.380649e-23 * 290
_MAX_ITEMS = 2000
_MAX_RANGE_M = 1e9
_MAX_SNR_DB = 200


def _ratio(decibels: float) -> float:
    return 10 ** (decibels / 10)


def _check_span(name: str, span: Any, low: float, high: float) -> tuple[float, float]:
    if isinstance(span, str) or not isinstance(span, Sequence) or len(span) != 2:
        raise ValueError(
            f"{name} must be two numbers, lowest and highest, not {reprlib.repr(span)}"
        )
    lowest = real(name, span[0], low, high)
    return lowest, real(name, span[1], lowest, high)


@dataclass(frozen=True)
class Target:
    """A target at time 0. Its range rate is negative when it approaches.

    It moves on a straight line, and its echo follows the radar equation as it does.

    Args:
        range_m: its distance from the radar.
        range_rate_mps: its speed along the line of sight.
        rcs_m2: its radar cross-section; by default 1 m².
        snr_db: in place of `rcs_m2`, its echo's power over the noise, per sample.
        fluctuation_s: if not 0, its amplitude is Rayleigh, and independent about this far apart.
        kind: "point", "walker" (with limbs), "car" (with wheels) or "breathing".
        angle_deg: its direction from broadside, positive towards the last antenna.
        cross_rate_mps: its speed across the line of sight, towards larger angles.
        acceleration_mps2: along its path. A negative one brings it to a halt.
    """

    range_m: float
    range_rate_mps: float = 0.0
    rcs_m2: float | None = None
    snr_db: float | None = None
    fluctuation_s: float = 0.0
    kind: str = "point"
    angle_deg: float = 0.0
    cross_rate_mps: float = 0.0
    acceleration_mps2: float = 0.0

    def __post_init__(self) -> None:
        real("range_m", self.range_m, 1, _MAX_RANGE_M)
        real("range_rate_mps", self.range_rate_mps, -1e5, 1e5)
        real("fluctuation_s", self.fluctuation_s, 0, 1e9)
        real("angle_deg", self.angle_deg, -90, 90)
        real("cross_rate_mps", self.cross_rate_mps, -1e5, 1e5)
        real("acceleration_mps2", self.acceleration_mps2, -1e4, 1e4)
        if self.kind not in KINDS:
            raise ValueError(
                f"kind must be one of {', '.join(KINDS)}, not {reprlib.repr(self.kind)}"
            )
        if self.rcs_m2 is not None and self.snr_db is not None:
            raise ValueError("a target takes rcs_m2 or snr_db, not both")
        if self.rcs_m2 is not None:
            real("rcs_m2", self.rcs_m2, 1e-12, 1e12)
        if self.snr_db is not None:
            real("snr_db", self.snr_db, -_MAX_SNR_DB, _MAX_SNR_DB)

    def state(self, time_s: float) -> tuple[float, float]:
        """Range and range rate at `time_s`. A target that reaches the radar passes and recedes."""
        position, velocity = self._at(time_s)
        if position == 0:
            return 0.0, self.range_rate_mps
        return abs(position), (velocity * (position / abs(position)).conjugate()).real

    def position(self, time_s: float) -> tuple[float, float]:
        """Metres along the line of antennas, and ahead of it, at `time_s`."""
        place = self._at(time_s)[0] * cmath.rect(1, math.radians(self.angle_deg))
        return place.imag, place.real

    def _at(self, time_s: float) -> tuple[complex, complex]:
        """Position and velocity, with the first line of sight as the real axis."""
        velocity = complex(self.range_rate_mps, self.cross_rate_mps)
        speed, rate = abs(velocity), self.acceleration_mps2
        heading = velocity / speed if speed else 1
        time_s = min(time_s, -speed / rate) if rate < 0 else time_s
        travel = (speed + rate * time_s / 2) * time_s
        return self.range_m + heading * travel, heading * (speed + rate * time_s)


_RADIOS = {"ideal": Impairments(), "b210": Impairments.b210()}


def _radio(radio: Any) -> Impairments:
    found = radio if isinstance(radio, Impairments) else _RADIOS.get(str(radio).strip().lower())
    if found is None:
        raise ValueError(f'radio must be "ideal", "b210" or impairments, not {reprlib.repr(radio)}')
    return found


@dataclass(frozen=True)
class Scene:
    """What a radar sees. Strengths in dB are per sample, over the noise.

    Args:
        targets: the things that move.
        leakage_db, leakage_range_m: the strength and the apparent range of the transmitter's own
            signal at the receiver; None leaves it out.
        clutter: the number of static scatterers, such as walls and trees.
        clutter_range_m, clutter_snr_db: the spans that their ranges and strengths are drawn from.
        tx_power_dbm: the power that a sample of magnitude 1 is sent with.
        tx_gain_dbi, rx_gain_dbi: the gains of the antennas.
        noise_figure_db: of the receiver.
        noise_dbfs: the level of the receiver's noise in the samples, which sets their scale.
        noise: False leaves the noise out, and keeps that scale.
        radio: the radio's faults: "ideal", "b210" or Impairments.
        wind_mps: in a wind, every second scatterer is a tree that sways.
        carrier_db, carrier_hz: the strength and the offset of an interfering carrier.
        burst_db, burst_share: the strength of bursts of noise, and their share of the time.
    """

    targets: Sequence[Target] = ()
    leakage_db: float | None = None
    leakage_range_m: float = 0.0
    clutter: int = 0
    clutter_range_m: tuple[float, float] = (15.0, 700.0)
    clutter_snr_db: tuple[float, float] = (10.0, 30.0)
    tx_power_dbm: float = 10.0
    tx_gain_dbi: float = 10.0
    rx_gain_dbi: float = 10.0
    noise_figure_db: float = 8.0
    noise_dbfs: float = -60.0
    noise: bool = True
    radio: Impairments | str = "ideal"
    wind_mps: float = 0.0
    carrier_db: float | None = None
    carrier_hz: float = 1.7e6
    burst_db: float | None = None
    burst_share: float = 0.1

    def __post_init__(self) -> None:
        targets = tuple(self.targets)
        if len(targets) > _MAX_ITEMS or not all(isinstance(item, Target) for item in targets):
            raise ValueError(f"targets must be at most {_MAX_ITEMS} Target objects")
        checked = {
            "targets": targets,
            "clutter": whole("clutter", self.clutter, 0, _MAX_ITEMS),
            "clutter_range_m": _check_span(
                "clutter_range_m", self.clutter_range_m, 0, _MAX_RANGE_M
            ),
            "clutter_snr_db": _check_span(
                "clutter_snr_db", self.clutter_snr_db, -_MAX_SNR_DB, _MAX_SNR_DB
            ),
            "noise": flag("noise", self.noise),
            "radio": _radio(self.radio),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name in ("leakage_db", "carrier_db", "burst_db"):
            if getattr(self, name) is not None:
                real(name, getattr(self, name), -_MAX_SNR_DB, _MAX_SNR_DB)
        real("wind_mps", self.wind_mps, 0, 50)
        real("carrier_hz", self.carrier_hz, -1e9, 1e9)
        real("burst_share", self.burst_share, 0, 1)
        real("leakage_range_m", self.leakage_range_m, 0, _MAX_RANGE_M)
        for name in ("tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi"):
            real(name, getattr(self, name), -100, 100)
        real("noise_figure_db", self.noise_figure_db, 0, 100)
        real("noise_dbfs", self.noise_dbfs, -200, 0)

    @classmethod
    def default(cls) -> Scene:
        """A car coming and a walker going, under 50 dB of leakage and 20 static scatterers."""
        car = Target(140.0, -15.0, rcs_m2=30.0, angle_deg=-20.0)
        walker = Target(60.0, 1.4, rcs_m2=0.5, angle_deg=30.0)
        return cls([car, walker], leakage_db=50.0, leakage_range_m=2.0, clutter=20)

    @classmethod
    def from_table(cls, table: Mapping[str, Any] | None) -> Scene:
        """The scene in a config file's [scene] table; the default scene for None."""
        if table is None:
            return cls.default()
        targets = table.get("targets", [])
        if not isinstance(targets, list) or not all(isinstance(row, Mapping) for row in targets):
            raise ValueError("[scene]: each target must be a table, written [[scene.targets]]")
        made = [
            _from_table(Target, row, f"[[scene.targets]] number {number}")
            for number, row in enumerate(targets, 1)
        ]
        radio = table.get("radio", "ideal")
        if isinstance(radio, Mapping):
            radio = _from_table(Impairments, radio, "[scene.radio]")
        rest = {key: value for key, value in table.items() if key not in ("targets", "radio")}
        return _from_table(cls, rest, "[scene]", targets=made, radio=radio)

    def to_toml(self) -> str:
        """The scene as a file for `radcom loopback --scene`, with every key that it could have."""
        names = [name for name, radio in _RADIOS.items() if radio == self.radio]
        lines = ["version = 1", "", "[scene]", *_assignments(self, "targets", "radio")]
        if names:
            lines.append(f'radio = "{names[0]}"')
        else:
            lines += ["", "[scene.radio]", *_assignments(self.radio)]
        for target in self.targets:
            lines += ["", "[[scene.targets]]", *_assignments(target)]
        return "\n".join(lines) + "\n"

    def snr_db(self, target: Target, samp_rate: float, center_freq: float) -> float:
        """A target's mean echo power over the noise, per sample, at time 0.

        Args:
            target: a Target.
            samp_rate, center_freq: the radar's sample rate and carrier, in hertz.
        """
        if target.snr_db is not None:
            return target.snr_db
        wavelength = LIGHT_MPS / Waveform().carrier(center_freq)
        radiated_w = 1e-3 * _ratio(self.tx_power_dbm + self.tx_gain_dbi + self.rx_gain_dbi)
        path = wavelength**2 * (target.rcs_m2 or 1) / ((4 * math.pi) ** 3 * target.range_m**4)
        noise_w = _NOISE_W_PER_HZ * Waveform().rate(samp_rate)
        return 10 * math.log10(radiated_w * path / noise_w) - self.noise_figure_db

    def compare(self, detection: Any, samp_rate: float, center_freq: float) -> dict[str, Any]:
        """A detection beside the target that was nearest to it at the time, or beside None.

        One sample of delay counts as much as 1 kHz of Doppler.

        Args:
            detection: a row of the radar's detections.
            samp_rate, center_freq: the radar's sample rate and carrier, in hertz.
        """
        seen = {key: float(detection[key]) for key in ("range_m", "range_rate_mps", "snr_db")}
        result: dict[str, Any] = {"time_s": float(detection["time_s"]), "detected": seen}
        if not self.targets:
            return result | dict.fromkeys(("truth", "range_error_m", "range_rate_error_mps"))
        range_m, rate = min(
            (target.state(result["time_s"]) for target in self.targets),
            key=lambda state: math.hypot(
                (state[0] - seen["range_m"]) * samp_rate,
                (state[1] - seen["range_rate_mps"]) * center_freq / 1e3,
            ),
        )
        return result | {
            "truth": {"range_m": range_m, "range_rate_mps": rate},
            "range_error_m": seen["range_m"] - range_m,
            "range_rate_error_mps": seen["range_rate_mps"] - rate,
        }


def _assignments(record: Any, *left_out: str) -> list[str]:
    """A dataclass as lines of TOML. That has no None, so such a key is a comment."""
    values = {key: value for key, value in vars(record).items() if key not in left_out}
    return [
        f"# {key} is not set" if value is None else f"{key} = {_in_toml(value)}"
        for key, value in values.items()
    ]


def _in_toml(value: Any) -> str:
    if isinstance(value, bool | str | tuple):
        return json.dumps(value)
    return repr(value if isinstance(value, int) else float(value))


def _parsed(key: str, value: Any) -> Any:
    """Numbers may be typed as text, such as "1.2k", and switches as "on" or "off"."""
    if isinstance(value, list):
        return [_parsed(key, item) for item in value]
    if key == "kind":
        return str(value).strip().lower()
    if key == "noise":
        words = {"on": True, "true": True, "off": False, "false": False}
        return words.get(str(value).strip().lower(), value)
    try:
        return parse_number(value)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _from_table(kind: Any, table: Mapping[str, Any], place: str, **extra: Any) -> Any:
    names = [field.name for field in dataclasses.fields(kind)]
    try:
        for key in table:
            if key not in names:
                close = difflib.get_close_matches(key[:80], names, 1, 0.5)
                hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(names)}"
                raise ValueError(f"unknown key {reprlib.repr(key)}; {hint}")
        if kind is Target and "range_m" not in table:
            raise ValueError("range_m is missing")
        return kind(**{key: _parsed(key, value) for key, value in table.items()}, **extra)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
