"""A scene whose transmitter stands apart from the receiver, and has a crystal of its own."""

from __future__ import annotations

import cmath
import dataclasses
import math
from dataclasses import dataclass

from gnuradio import gr

from .._limits import number, real, whole
from .._waveform import Waveform
from ..bindings import _simulation
from ._impairments import Impairments
from ._scene_simulator import scene_simulator
from .scene import Scene, Target

_FARTHEST_M = 1e6


@dataclass(frozen=True)
class _SeenFromTwoSites(Target):
    """Its `state` is what a bistatic radar shows. The rest is as seen from the receiver."""

    baseline_m: float = 0.0

    def state(self, time_s: float) -> tuple[float, float]:
        place, velocity = self._at(time_s)
        transmitter = cmath.rect(self.baseline_m, math.radians(90 - self.angle_deg))
        ways = place, place - transmitter
        rate = sum((velocity * way.conjugate()).real / abs(way) for way in ways if way)
        return (sum(map(abs, ways)) - abs(self.baseline_m)) / 2, rate / 2


def with_two_sites(scene: Scene, waveform: Waveform, baseline: float) -> Scene:
    """The scene with the direct path for its leakage, and with bistatic strengths and states."""
    distance = abs(real("baseline", baseline, -_FARTHEST_M, _FARTHEST_M))
    if distance < 1:
        raise ValueError(f"baseline must be at least 1 m either way, not {baseline:g}")
    rates = waveform.rate(), waveform.carrier()

    def seen(target: Target) -> Target:
        x, y = target.position(0)
        farther = max(math.hypot(x - baseline, y), 1) / target.range_m
        snr_db = scene.snr_db(target, *rates) - 20 * math.log10(farther) * (target.snr_db is None)
        fields = vars(target) | {"snr_db": snr_db, "rcs_m2": None, "baseline_m": baseline}
        return _SeenFromTwoSites(**fields)

    # Friis's equation is the radar equation with a cross-section of 4 pi distance^2.
    direct_db = scene.snr_db(Target(distance, rcs_m2=1), *rates)
    direct_db += 10 * math.log10(4 * math.pi * distance**2)
    targets = [seen(target) for target in scene.targets]
    return dataclasses.replace(scene, targets=targets, leakage_db=direct_db, leakage_range_m=0.0)


def _amplifier_apart(scene: Scene, waveform: Waveform) -> tuple[list[scene_simulator], Scene]:
    """The amplifier, if it distorts, and the scene without it.

    It must run on the transmitter's clock. On the receiver's, its products would alias differently
    as the pulses slide over the samples, and show as targets beside the direct path.
    """
    radio = scene.radio
    assert isinstance(radio, Impairments)
    if radio.im3_dbc is None:
        return [], scene
    alone = Impairments(im3_dbc=radio.im3_dbc)
    wire = Scene(leakage_db=0, leakage_range_m=0, noise_dbfs=0, noise=False, radio=alone)
    rest = dataclasses.replace(scene, radio=dataclasses.replace(radio, im3_dbc=None))
    return [scene_simulator(wire, waveform=waveform)], rest


class second_site(gr.hier_block2):
    """A transmitter's pulses in; what a receiver elsewhere, with another crystal, hears out.

    The scene's ranges and angles are the receiver's. Its leakage gives way to a direct path
    through free space, and its clutter has the ranges that a bistatic map shows.

    Args:
        waveform: gives the pulses' band, the sample rate and the carrier.
        scene: what lies around the receiver; by default `Scene.default()`.
        baseline: metres to the transmitter along the line of antennas, negative on the first
            channel's side.
        clock_offset_ppm: by how much the transmitter's crystal is fast. It sets the carrier too.
        allan_deviation: the wander of one crystal against the other.
        channels: the number of outputs, which are antennas in a line.
        spacing: between those antennas, in wavelengths.
        seed: of the clutter's places, the noise and the wander.
    """

    def __init__(
        self,
        waveform: Waveform,
        scene: Scene | None = None,
        baseline: float = 50.0,
        clock_offset_ppm: float = 2.0,
        allan_deviation: float = 1e-9,
        channels: int = 1,
        spacing: float = 0.5,
        seed: int = 0,
    ) -> None:
        if not (isinstance(waveform, Waveform) and isinstance(scene, Scene | None)):
            raise TypeError("second_site takes a Waveform, and then a Scene")
        self.scene = with_two_sites(scene or Scene.default(), waveform, baseline)
        crystal = _simulation.own_crystal(
            waveform,
            number("clock_offset_ppm", clock_offset_ppm),
            number("allan_deviation", allan_deviation),
            whole("seed", seed, 0),
        )
        amplifier, rest = _amplifier_apart(self.scene, waveform)
        echo = _two_site_echo(baseline, rest, waveform, channels, spacing, seed)
        channels, size = whole("channels", channels), gr.sizeof_gr_complex
        outputs = gr.io_signature(channels, channels, size)
        gr.hier_block2.__init__(self, "second_site", gr.io_signature(1, 1, size), outputs)
        self.connect(self, *amplifier, crystal, echo)
        for channel in range(channels):
            self.connect((echo, channel), (self, channel))


class _two_site_echo(scene_simulator):
    def __init__(
        self,
        baseline: float,
        scene: Scene,
        waveform: Waveform,
        channels: int,
        spacing: float,
        seed: int,
    ) -> None:
        self._baseline_m = baseline
        super().__init__(scene, None, None, seed, waveform, channels, spacing)
