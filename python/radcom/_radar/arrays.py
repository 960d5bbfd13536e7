"""The blocks' kernels on NumPy arrays. They release the GIL."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._limits import number, whole
from .._waveform import Waveform
from ..bindings import _radar
from .keywords import with_keywords
from .results import Map, Table, table_from_pdu
from .settings import PLAIN_DEFAULTS, RADAR_DEFAULTS, RANGES, typed
from .spectrogram import Spectrogram

_MAX_CELLS, _MAX_SIDE = _radar.MAX_CELLS, RANGES["pulses"][1]


def _samples(name: str, samples: ArrayLike, most_axes: int = 2) -> NDArray[np.complex64]:
    array = np.asarray(samples)
    if array.dtype.kind not in "iufc" or not 1 <= array.ndim <= most_axes:
        raise ValueError(f"{name} must be a stream of numbers, or one row per pulse period")
    return np.ascontiguousarray(array, np.complex64)


def streams(
    sent: ArrayLike, echo: ArrayLike, channels: int | None = None
) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    """The samples sent, and a row of echo for each channel.

    Rows of an echo are channels if each is about as long as all that was sent.
    """
    pulses, echoes = _samples("sent", sent).ravel(), _samples("echo", echo, 3)
    few_rows = echoes.ndim > 1 and 1 < len(echoes) <= RANGES["channels"][1]
    if channels is None:
        long_rows = few_rows and echoes[0].size > 0.75 * pulses.size
        channels = len(echoes) if long_rows or echoes.ndim == 3 else 1
    channels = whole("channels", channels, *RANGES["channels"])
    if (channels > 1 or echoes.ndim == 3) and not (echoes.ndim > 1 and len(echoes) == channels):
        raise ValueError(
            f"echo must have a row for each of {channels} channels, not {echoes.shape}"
        )
    return pulses, echoes.reshape(channels, echoes.size // channels)


def radar_messages(
    waveform: Waveform,
    sent: ArrayLike,
    echo: ArrayLike,
    settings: dict[str, Any],
    spectrograms: bool = False,
) -> list[list[Any]]:
    """Each interval's PDUs, in the order of the radar's ports."""
    pulses, echoes = streams(sent, echo, settings.get("channels"))
    checked = typed(waveform, RADAR_DEFAULTS, settings | {"channels": len(echoes)})
    return _radar.sense_arrays(waveform, checked, pulses, echoes, spectrograms)


@with_keywords(PLAIN_DEFAULTS)
def delay_doppler_maps(
    waveform: Waveform, sent: ArrayLike, echo: ArrayLike, **settings: Any
) -> list[Map]:
    """The plain matched filter on arrays. Returns a map for each whole interval.

    Args:
        waveform: the pulses' waveform.
        sent: the samples that were sent, gaps included.
        echo: the samples that came back, from the same instant on.
        settings: any of the keywords below.
    """
    checked = typed(waveform, PLAIN_DEFAULTS, settings)
    messages = _radar.map_arrays(waveform, checked, *streams(sent, echo, 1))
    return [Map.from_pdu(message) for (message,) in messages]


@with_keywords(RADAR_DEFAULTS)
def sense(
    waveform: Waveform, sent: ArrayLike, echo: ArrayLike, **settings: Any
) -> list[tuple[Map, Table, Table]]:
    """The radar on arrays. Returns (map, detections, tracks) for each whole interval.

    Args:
        waveform: the pulses' waveform.
        sent: the samples that were sent, gaps included.
        echo: the samples that came back, from the same instant on. With the shape (channels,
            samples) it gives angles.
        settings: any of the keywords below.
    """
    return [
        (Map.from_pdu(power), table_from_pdu(detections), table_from_pdu(tracks))
        for power, detections, tracks in radar_messages(waveform, sent, echo, settings)
    ]


@with_keywords(RADAR_DEFAULTS)
def micro_doppler(
    waveform: Waveform, sent: ArrayLike, echo: ArrayLike, **settings: Any
) -> Spectrogram:
    """The speeds within one track, or at one range, against time.

    Args:
        waveform: the pulses' waveform.
        sent: the samples that were sent, gaps included.
        echo: the samples that came back, from the same instant on. With the shape (channels,
            samples) it gives angles.
        settings: any of the keywords below.
    """
    messages = radar_messages(waveform, sent, echo, settings, spectrograms=True)
    parts = [Spectrogram.from_pdu(ports[3]) for ports in messages if len(ports) > 3]
    if not parts:
        cause = "no such track was found; give focus_range_m" if messages else "lower pulses"
        raise ValueError(f"there is nothing in focus in {len(messages)} whole intervals: {cause}")
    return Spectrogram.join(parts)


def _pair(name: str, value: Any, low: int) -> list[int]:
    pair = [value, value] if np.ndim(value) == 0 else value
    if len(pair) != 2:
        raise ValueError(f"{name} must be one number, or two: (rows, columns)")
    return [whole(name, item, low, 1 << 12) for item in pair]


def cfar(
    power: ArrayLike,
    pfa: float = 1e-8,
    detector: str = "os",
    training: int | tuple[int, int] = (7, 2),
    guard: int | tuple[int, int] = 1,
    stride: int | tuple[int, int] = 2,
) -> NDArray[np.bool_]:
    """The cells of a power map that pass a two-dimensional CFAR test; rows wrap round.

    On each side of a cell lie `guard` and then `training` cells, in (rows, columns), all `stride`
    apart. `pfa` holds if that spacing makes their noise independent. `detector` is "ca" for their
    mean or "os" for their upper quartile.
    """
    values = np.ascontiguousarray(power if np.isrealobj(power) else [], np.float32)
    if values.ndim != 2 or not 0 < values.size <= _MAX_CELLS or max(values.shape) > _MAX_SIDE:
        raise ValueError(
            f"power must be a real map of 1 to {_MAX_CELLS} cells and at most {_MAX_SIDE} a side"
        )
    if not (values.min() >= 0 and np.isfinite(values.max())):
        raise ValueError("power must be finite and not negative; is it in decibels?")
    widths = _pair("training", training, 0)
    if not any(widths):
        raise ValueError("training must not be zero on both axes")
    axes = zip(_pair("guard", guard, 0), widths, _pair("stride", stride, 1), strict=True)
    rows, columns = ((gap, gap + width, step) for gap, width, step in axes)
    hits = np.zeros(values.shape, np.bool_)
    hits.flat[_radar.cfar_cells(values, rows, columns, str(detector), number("pfa", pfa))] = True
    return hits
