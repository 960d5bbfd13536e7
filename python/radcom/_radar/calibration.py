"""What must be known of a radio before its echoes can be read: their delay, and their gains."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._limits import number, real
from .._waveform import Waveform
from ..bindings import _radar
from .arrays import radar_messages, streams
from .settings import fitting_pulses, radar_geometry

# Each channel's phase is then within 4 degrees in one interval.
_LEAST_SNR_DB = 20.0
# Most echoes are found by the first, quick search.
_SEARCHED_SAMPLES = (1 << 17, 1 << 22)
_LARGEST_SAMPLE = 1e12


def _opening(stream: Any, count: int) -> tuple[int, NDArray[np.complex64]]:
    """Where the first channel's silence ends within so many samples, and what follows."""
    samples = stream.read(0, count)[0] if hasattr(stream, "read") else stream[:count]
    samples = np.where(abs(samples) < _LARGEST_SAMPLE, samples, 0)
    first = int(np.argmax(samples != 0)) if samples.size else 0
    return first, samples[first:]


def echo_offset(waveform: Waveform, sent: Any, echo: Any, pri: int | None = None) -> float | None:
    """The samples by which the echo's strongest path is late, or None if none is found.

    An echo that starts early gives a negative number. The search reaches four million samples
    either way. The two must overlap by 20,480 samples, and the path may be about 15 dB under the
    rest of the echo.

    Args:
        waveform: the pulses' waveform.
        sent, echo: two arrays of samples, or two `recordings.source` blocks.
        pri: the pulse period in samples, 0 for gapless; by default the waveform's.
    """
    if not hasattr(echo, "read"):
        sent, (echo, *_) = streams(sent, echo)
    for count in _SEARCHED_SAMPLES:
        (first_sent, pulses), (first_echo, echoes) = _opening(sent, count), _opening(echo, count)
        lag = _radar.echo_lag(pulses, echoes, waveform.period(pri))
        if lag is not None:
            return lag + first_echo - first_sent
    return None


def channel_gains(
    waveform: Waveform,
    sent: ArrayLike,
    echo: ArrayLike,
    angle_deg: float = 0.0,
    range_m: float | None = None,
    **settings: Any,
) -> NDArray[np.complex128]:
    """Each channel's complex gain over the first one's, for the radar's `channel_gains`.

    Args:
        waveform: the pulses' waveform.
        sent: the samples that were sent, gaps included.
        echo: the samples that came back, with a row for each channel.
        angle_deg: the direction of the path that is measured; 0 for a splitter.
        range_m: measure within a resolution cell of this range, on a mover if there is one and else
            on the strongest static echo. By default the strongest path is measured.
        settings: keywords of `radar`.
    """
    sine = np.sin(np.radians(real("angle_deg", angle_deg, -90, 90)))
    pulses, echoes = streams(sent, echo, settings.get("channels"))
    settings |= {"channel_gains": None, "channels": len(echoes)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a short interval does no harm here
        count = fitting_pulses(waveform, min(pulses.size, echoes.shape[1]), **settings)
    settings["pulses"] = count
    geometry = radar_geometry(waveform, **settings)
    if len(echoes) == 1:
        return np.ones(1, complex)

    def amplitudes(keep_static: bool) -> list[Any]:
        rows = []
        chosen = settings | {"keep_static": keep_static}
        for _, message, _ in (intervals := radar_messages(waveform, pulses, echoes, chosen)):
            found = _radar.read_message(message)
            usable = found["snr_db"] >= _LEAST_SNR_DB
            if range_m is not None:
                distance = abs(found["range_m"] - number("range_m", range_m))
                usable &= distance <= geometry.range_resolution_m
            rows += list(found["amplitudes"].reshape(-1, len(echoes))[usable][:1])
        return rows if 2 * len(rows) >= len(intervals) else []

    # Static echoes are everywhere, so one at the same range must not stand in for a mover.
    seen = (range_m is not None and amplitudes(keep_static=False)) or amplitudes(keep_static=True)
    if not seen:
        where = "" if range_m is None else f" near {range_m:g} m"
        raise ValueError(f"no path{where} stands {_LEAST_SNR_DB:g} dB clear, to calibrate on")

    # The one direction that all intervals share, whatever the path's own phase in each.
    response = np.linalg.svd(np.array(seen, complex), full_matrices=False)[2][0]
    if (weak := abs(response) < 0.03 * abs(response).max()).any():
        raise ValueError(f"channel {weak.argmax()} is 30 dB weaker than another; is it connected?")
    steering = np.exp(2j * np.pi * geometry.spacing * sine * np.arange(len(echoes)))
    return np.asarray(response / response[0] / steering)
