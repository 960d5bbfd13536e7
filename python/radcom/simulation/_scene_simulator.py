"""The block that makes a scene's echo."""

from __future__ import annotations

import dataclasses
import math
import reprlib
from typing import NamedTuple

import numpy as np

from .._limits import number, whole
from .._waveform import Waveform
from ..bindings import _simulation
from . import _bodies
from ._impairments import Impairments
from .scene import LIGHT_MPS, Scene, Target


def _amplitude(decibels: float | None, reference_db: float = 0.0) -> float:
    return 0.0 if decibels is None else 10 ** ((decibels + reference_db) / 20)


def _impairments(scene: Scene) -> _simulation.Impairments:
    radio = scene.radio
    assert isinstance(radio, Impairments)
    return _simulation.Impairments(
        phase_noise_rad=math.radians(radio.phase_noise_deg),
        loop_bandwidth_hz=radio.loop_bandwidth_hz,
        frequency_error_hz=radio.frequency_error_hz,
        gain_drift_db_per_s=radio.gain_drift_db_per_s,
        # Two tones of half the power each leave a product of half the cubic term.
        compression=2 * _amplitude(radio.im3_dbc),
        spur=_amplitude(radio.spur_dbc),
        image=_amplitude(radio.image_dbc),
        lo_offset_hz=radio.lo_offset_hz,
        adc_bits=radio.adc_bits or 0,
        carrier=_amplitude(scene.carrier_db, scene.noise_dbfs),
        carrier_hz=scene.carrier_hz,
        burst=_amplitude(scene.burst_db, scene.noise_dbfs),
        burst_share=scene.burst_share,
    )


class StaticEcho(NamedTuple):
    range_m: float
    snr_db: float
    sways: bool


def _draw_static(scene: Scene, random: np.random.Generator) -> list[StaticEcho]:
    static = [
        StaticEcho(
            random.uniform(*scene.clutter_range_m),
            random.uniform(*scene.clutter_snr_db),
            scene.wind_mps > 0 and index % 2 == 1,
        )
        for index in range(scene.clutter)
    ]
    if scene.leakage_db is not None:
        static.append(StaticEcho(scene.leakage_range_m, scene.leakage_db, False))
    return static


def static_echoes(scene: Scene, seed: int) -> list[StaticEcho]:
    """The clutter and the leakage, where the simulator puts them for this seed."""
    random = np.random.default_rng(seed)
    random.random(len(scene.targets))  # the targets' phases are drawn first
    return _draw_static(scene, random)


def _reflectors(
    scene: Scene, samp_rate: float, center_freq: float, seed: int, baseline_m: float
) -> list[_simulation.Reflector]:
    # Two generators, so that kinds and angles leave a seed's clutter where it is.
    random, details = np.random.default_rng(seed), np.random.default_rng([seed, 1])

    def gain(snr_db: float) -> complex:
        return complex(_amplitude(snr_db, scene.noise_dbfs) * np.exp(2j * np.pi * random.random()))

    reflectors = [
        _simulation.Reflector(
            target.range_m,
            target.range_rate_mps,
            gain(scene.snr_db(target, samp_rate, center_freq)),
            spreading=True,
            fluctuation_s=target.fluctuation_s,
            angle_deg=target.angle_deg,
            cross_rate_mps=target.cross_rate_mps,
            acceleration_mps2=target.acceleration_mps2,
            parts=_bodies.parts(target.kind, details),
            baseline_m=baseline_m,
        )
        for target in scene.targets
    ]
    sway = _bodies.sway(scene.wind_mps, center_freq, LIGHT_MPS / center_freq)
    for index, (range_m, snr_db, sways) in enumerate(_draw_static(scene, random)):
        fluctuation_s, steady_share = sway if sways else (0.0, 0.0)
        angle = details.uniform(-90, 90)
        if baseline_m and index == scene.clutter:  # the direct path
            angle = math.copysign(90, baseline_m)
        reflectors.append(
            _simulation.Reflector(
                range_m, 0.0, gain(snr_db), False, fluctuation_s, steady_share, angle
            )
        )
    return reflectors


class scene_simulator(_simulation.target_simulator):
    """The echo of a stream from a scene; by default from `Scene.default()`.

    Args:
        scene: what the radar sees.
        samp_rate, center_freq: in hertz; by default the waveform's.
        seed: of the clutter's places, the noise and the radio's faults.
        waveform: gives the sample rate and the carrier.
        channels: the number of outputs, which are antennas in a line.
        spacing: between those antennas, in wavelengths.
        radio, wind_mps: if given, they replace the scene's own.
    """

    _baseline_m = 0.0
    _targets: list[Target]

    def __init__(
        self,
        scene: Scene | None = None,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        seed: int = 0,
        waveform: Waveform | None = None,
        channels: int = 1,
        spacing: float = 0.5,
        radio: Impairments | str | None = None,
        wind_mps: float | None = None,
    ) -> None:
        waveform = waveform or Waveform()
        self._rates = waveform.rate(samp_rate), waveform.carrier(center_freq)
        self._seed = whole("seed", seed, 0)
        array = whole("channels", channels, -(2**31), 2**31 - 1), number("spacing", spacing)
        super().__init__([], *self._rates, 0.0, self._seed, True, *array)
        self.set_scene(scene, radio, wind_mps)

    def set_scene(
        self,
        scene: Scene | None,
        radio: Impairments | str | None = None,
        wind_mps: float | None = None,
        *,
        restart: bool = True,
    ) -> None:
        """Starts `scene` from its time 0. `radio` and `wind_mps`, if given, replace its own.

        Without `restart`, the targets go on from where they are, if they are the same as before.
        """
        scene = Scene.default() if scene is None else scene
        if not isinstance(scene, Scene):
            raise ValueError(f"scene must be a Scene, not {reprlib.repr(scene)}")
        scene = dataclasses.replace(
            scene,
            radio=radio or scene.radio,
            wind_mps=scene.wind_mps if wind_mps is None else wind_mps,
        )
        reflectors = _reflectors(scene, *self._rates, self._seed, self._baseline_m)
        self._set_reflectors(reflectors, restart or list(scene.targets) != self._targets)
        self._targets = list(scene.targets)
        self._set_impairments(_impairments(scene))
        self.set_noise_power(_amplitude(scene.noise_dbfs) ** 2 if scene.noise else 0.0)

    def set_center_freq(self, center_freq: float) -> None:
        """Dopplers follow at once, and the targets' strengths at the next set_scene()."""
        super().set_center_freq(center_freq)
        self._rates = self._rates[0], center_freq
