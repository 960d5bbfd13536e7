"""Why a radar has no track on a simulated target, and what would help."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._radar.settings import RADAR_DEFAULTS, RANGES
from .._waveform import Waveform
from ._impairments import Impairments
from ._scene_simulator import static_echoes
from .scene import LIGHT_MPS, Scene

# Over the threshold in white noise: the window, the CFAR's estimate of the noise, the power in
# limbs and wheels, and enough to be detected in most intervals.
_MARGIN_DB = 7.0
_NOTABLE_RISE_DB = 3.0
# Leaves sway at up to about this speed, and the torso of a walker is this far from its feet.
_SWAY_MPS = _LIMBS_MPS = 3.5
# Up to this many times the slowest visible speed, a mover loses strength to the clutter filter.
_CLEAR_OF_CLUTTER = 2.5
_SHORT_RUN_S = 1.0


class Cause(NamedTuple):
    """Of two causes with one name, that of the greater `degree` asks for the greater change."""

    name: str
    words: str
    degree: float = 0.0


def _power_of_two(least: float) -> int:
    return 1 << max(math.ceil(math.log2(least)), 0)


@dataclass
class Conditions:
    """A run: `radar` is its report, and `settings` the keywords that it was given."""

    scene: Scene
    waveform: Waveform
    seed: int
    radar: Mapping[str, Any]
    settings: Mapping[str, Any]

    def __post_init__(self) -> None:
        self._trees_m = [
            echo.range_m for echo in static_echoes(self.scene, self.seed) if echo.sways
        ]
        rates, targets = (self.waveform.rate(), self.waveform.carrier()), self.scene.targets
        # Per sample and over the noise, as each target would be at 1 m.
        self._near_db = np.array(
            [self.scene.snr_db(each, *rates) + 40 * math.log10(each.range_m) for each in targets]
        )
        self._cars = np.array([target.kind == "car" for target in targets])

    def cause(self, index: int, truth: NDArray[np.float64], detected: bool) -> Cause:
        """The likeliest reason why target `index` has no track.

        `truth` has the range and the range rate of every target at that moment.
        """
        range_m, rate = truth[index].tolist()
        levels_db = self._near_db - 40 * np.log10(np.maximum(truth[:, 0], 1))
        run_s = self.radar["intervals"] * self.radar["interval_s"]
        unconfirmed = Cause("unconfirmed", "detected, but not steadily enough for a track")
        if run_s < _SHORT_RUN_S:
            unconfirmed = Cause(
                "short run", "detected, but the run ended too soon for a track; give duration=2"
            )
        return (
            self._off_the_map(range_m, rate)
            or self._clipped(levels_db.max())
            or (not detected and self._uncancelled())
            or (not detected and self._too_weak(index, levels_db[index]))
            or self._too_slow(index, range_m, rate)
            or self._in_clutter(range_m, rate)
            or self._beside_another(index, truth)
            or (detected and unconfirmed)
            or Cause("unknown", "not detected, though nothing in the scene should hide it")
        )

    def _off_the_map(self, range_m: float, rate: float) -> Cause | None:
        reach_m, fastest = self.radar["max_range_m"], self.radar["unambiguous_velocity_mps"]
        if range_m > reach_m:
            delays = _power_of_two(2 * range_m * self.waveform.rate() / LIGHT_MPS + 4)
            fix = f"give delays={delays}" if delays <= 4096 else "lower samp_rate"
            words = f"beyond the map, which ends at {reach_m:.0f} m; {fix}"
            return Cause("beyond the map", words, range_m)
        if abs(rate) > fastest:
            words = f"too fast, so that it shows at a speed within {fastest:.3g} m/s; lower pri"
            return Cause("too fast", f"{words} or center_freq")
        return None

    def _clipped(self, strongest_db: float) -> Cause | None:
        scene = self.scene
        if not (isinstance(scene.radio, Impairments) and scene.radio.adc_bits):
            return None
        levels = [strongest_db, scene.leakage_db, scene.carrier_db]
        levels += [scene.clutter_snr_db[1]] if scene.clutter else []
        excess = max(level for level in levels if level is not None) + scene.noise_dbfs
        if excess <= 0:
            return None
        words = f"the receiver clips; lower the scene's noise_dbfs by {excess + 6:.0f} dB"
        return Cause("clipping", words, excess)

    def _uncancelled(self) -> Cause | None:
        static = self.scene.clutter or self.scene.leakage_db is not None
        if self.settings.get("clutter", RADAR_DEFAULTS["clutter"]) or not static:
            return None
        words = "in clutter, since the static echoes are not cancelled; give clutter=True"
        return Cause("in clutter", words)

    def _too_weak(self, index: int, level_db: float) -> Cause | None:
        pulses = self.radar["pulses"]
        rise_db = max(self.radar["limits"].get("floor_rise_db", 0), 0)
        gain_db = 10 * math.log10(pulses * self.waveform.samples_per_pulse)
        pfa = self.settings.get("pfa", RADAR_DEFAULTS["pfa"])
        needed_db = 10 * math.log10(-math.log(pfa)) + _MARGIN_DB + rise_db
        short_db = needed_db - level_db - gain_db
        if short_db <= 0 or not self.scene.noise:
            return None
        fix = f"raise the scene's tx_power_dbm by {math.ceil(short_db)} dB"
        if self.scene.targets[index].snr_db is not None:
            fix = f"raise its snr_db by {math.ceil(short_db)} dB"
        longer = _power_of_two(pulses * 10 ** (min(short_db, 100) / 10))
        # Over a much longer interval a target leaves its cell of the map.
        if longer * self.radar["interval_s"] / pulses < 0.25 and longer <= RANGES["pulses"][1]:
            fix += f", or give pulses={longer}"
        if rise_db >= _NOTABLE_RISE_DB:
            fix += f". {self._floor_raiser()} raised the noise floor by {rise_db:.0f} dB"
        return Cause("too weak", f"too weak; {fix}", short_db)

    def _floor_raiser(self) -> str:
        scene, reach_m = self.scene, self.radar["max_range_m"]
        if scene.clutter and scene.clutter_range_m[1] > reach_m:
            return "Clutter beyond the map, which more delays would cancel, has"
        if scene.burst_db is not None or scene.carrier_db is not None:
            return "Interference has"
        if scene.radio != Impairments():
            return "The radio's faults, on the leakage and the strongest echoes, have"
        return "Strong echoes have"

    def _too_slow(self, index: int, range_m: float, rate: float) -> Cause | None:
        slowest = self.radar["slowest_speed_mps"]
        if abs(rate) >= _CLEAR_OF_CLUTTER * slowest:
            return None
        words = f"too slow: at {abs(rate):.2g} m/s along the line of sight it is taken for clutter"
        longer = self.radar["pulses"] * _CLEAR_OF_CLUTTER * slowest / max(abs(rate), 1e-9)
        if self.scene.targets[index].kind == "breathing":
            fix = f"give focus_range_m={range_m:.4g} to see it breathe"
        elif longer <= RANGES["pulses"][1]:
            fix = f"give pulses={_power_of_two(longer)}"
        else:
            fix = "give keep_static=True to see what stands still"
        return Cause("too slow", f"{words}; {fix}", -abs(rate))

    def _in_clutter(self, range_m: float, rate: float) -> Cause | None:
        if not self._trees_m or abs(rate) > _SWAY_MPS:
            return None
        tree_m = min(self._trees_m, key=lambda tree: abs(tree - range_m))
        if abs(tree_m - range_m) > 2 * self.radar["range_resolution_m"]:
            return None
        return Cause(
            "in clutter",
            f"in clutter, since a tree sways at {tree_m:.0f} m; raise samp_rate to resolve them, "
            "or lower the scene's wind_mps",
        )

    def _beside_another(self, index: int, truth: NDArray[np.float64]) -> Cause | None:
        apart_m, apart_mps = abs(truth - truth[index]).T
        # Wheels show every speed from rest to twice the car's.
        spread = np.maximum(abs(truth[:, 1]) * self._cars, _LIMBS_MPS)
        near = (apart_m < self.radar["range_resolution_m"]) & (apart_mps < spread)
        near[index] = False
        if not near.any():
            return None
        words = f"taken for a part of target {near.argmax() + 1}, at the same range"
        return Cause("unresolved", f"{words}; raise samp_rate, or give antennas=4")
