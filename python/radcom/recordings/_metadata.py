"""SigMF metadata: read as real recorders write it, written to the letter."""

import json
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from .._numbers import parse_integer, parse_number
from ._datatypes import Datatype

SIGMF_VERSION = "1.2.0"
EXTENSION_VERSION = "1.0.0"
MAX_METADATA_BYTES = 32 << 20
MAX_CHANNELS = 1024
MAX_HERTZ = 1e12  # SigMF's own bound on rates and frequencies
_MAX_INDEX = 2**63 - 1

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Capture:
    """A run of samples without a gap."""

    start: int = 0
    header_bytes: int = 0
    global_index: int | None = None


@dataclass
class Metadata:
    """What is needed of a .sigmf-meta file."""

    datatype: Datatype
    channels: int = 1
    samp_rate: float | None = None
    frequencies: list[float] = field(default_factory=list)
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    trailing_bytes: int = 0
    dataset: str | None = None
    written_samples: int = 0
    indexed_samples: int = 0
    settings: dict[str, Any] = field(default_factory=dict)


def hertz(value: object) -> float:
    """A rate or a frequency within SigMF's bounds."""
    number = parse_number(value)
    if not 1 <= number <= MAX_HERTZ:
        raise ValueError(f"must be from 1 to {MAX_HERTZ:g}, not {number:g}")
    return number


def channel_count(value: object) -> int:
    """A number of interleaved channels."""
    count = parse_integer(value)
    if not 1 <= count <= MAX_CHANNELS:
        raise ValueError(f"must be from 1 to {MAX_CHANNELS}, not {reprlib.repr(count)}")
    return count


def named(name: str, parse: Callable[[Any], _Value], value: object) -> _Value:
    """parse(value), with `name` in front of its complaint."""
    try:
        return parse(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _index(value: object) -> int:
    number = parse_integer(value)
    if not 0 <= number <= _MAX_INDEX:
        raise ValueError(f"must be from 0 to 2^63 - 1, not {reprlib.repr(number)}")
    return number


def _frequency(value: object) -> float | None:
    # Recorders write 0 for baseband and for "not known".
    return hertz(value) if parse_number(value) > 0 else None


def _get(section: dict[str, Any], key: str, parse: Callable[[Any], _Value]) -> _Value | None:
    return None if section.get(key) is None else named(key, parse, section[key])


def _fold_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for written, value in pairs:
        key = written.strip().lower()
        if key in folded and folded[key] != value and key.startswith(("core:", "radcom:")):
            raise ValueError(f"{reprlib.repr(key)} is given twice, with different values")
        folded[key] = value
    return folded


def _objects(section: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = section.get(key) or []
    entries = [entries] if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"{key} must be a list of objects")
    return entries


def _load(text: str) -> dict[str, Any]:
    if not text.strip():
        raise ValueError("it is empty")
    try:
        document = json.loads(text, object_pairs_hook=_fold_keys, strict=False)
    except json.JSONDecodeError as error:
        hint = "; save it as UTF-8" if "\ufffd" in text else ""
        raise ValueError(f"it is not valid JSON: {error}{hint}") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError('it has no "global" object, so it is not SigMF')
    return document


def _settings(header: dict[str, Any]) -> dict[str, Any]:
    declared = header.get("core:extensions")
    for extension in declared if isinstance(declared, list) else []:
        if isinstance(extension, dict) and str(extension.get("name")).lower() == "radcom":
            version = str(extension.get("version", EXTENSION_VERSION))
            if version.lstrip("vV").split(".")[0] != EXTENSION_VERSION.split(".")[0]:
                raise ValueError(
                    f"its radcom extension has version {reprlib.repr(version)}, "
                    f"and this gr-radcom reads {EXTENSION_VERSION}"
                )
    settings = {
        key.removeprefix("radcom:"): value
        for key, value in header.items()
        if key.startswith("radcom:") and value is not None
    }
    if "samp_rate" in settings:
        settings["samp_rate"] = _get(header, "radcom:samp_rate", hertz)
    return settings


def _captures(entries: list[dict[str, Any]], first_index: int) -> list[Capture]:
    captures = [
        Capture(
            max((_get(entry, "core:sample_start", _index) or 0) - first_index, 0),
            _get(entry, "core:header_bytes", _index) or 0,
            _get(entry, "core:global_index", _index),
        )
        for entry in entries
    ]
    captures.sort(key=lambda capture: capture.start)
    return captures if captures and captures[0].start == 0 else [Capture(), *captures]


def _annotated_samples(document: dict[str, Any], first_index: int) -> int:
    """Where the last annotation ends. They only hint at truncation, so odd ones are passed over."""
    annotations = document.get("annotations")
    end = 0
    for entry in annotations if isinstance(annotations, list) else []:
        if isinstance(entry, dict):
            start, count = entry.get("core:sample_start", 0), entry.get("core:sample_count", 0)
            if isinstance(start, int) and isinstance(count, int):
                end = max(end, start + count - first_index)
    return min(end, _MAX_INDEX)


def parse(text: str, datatype: Datatype | None) -> Metadata:
    """Interpret a .sigmf-meta file; `datatype`, if given, replaces the one it states."""
    document = _load(text)
    header = document["global"]
    if header.get("core:metadata_only") is True:
        raise ValueError("core:metadata_only is set, so it comes without samples")
    datatype = datatype or _get(header, "core:datatype", Datatype.named)
    if datatype is None:
        raise ValueError("it has no core:datatype; give format")
    entries = _objects(document, "captures")
    # Before SigMF 1.0, recorders put the rate in the captures too.
    rates = {_get(entry, "core:sample_rate", hertz) for entry in [header, *entries]} - {None}
    if len(rates) > 1:
        raise ValueError("core:sample_rate changes within the recording")
    frequencies = (_get(entry, "core:frequency", _frequency) for entry in [*entries, header])
    first_index = _get(header, "core:offset", _index) or 0
    metadata = Metadata(
        datatype,
        channels=_get(header, "core:num_channels", channel_count) or 1,
        samp_rate=rates.pop() if rates else None,
        frequencies=list(dict.fromkeys(filter(None, frequencies))),
        captures=_captures(entries, first_index),
        trailing_bytes=_get(header, "core:trailing_bytes", _index) or 0,
        dataset=_get(header, "core:dataset", str),
        settings=_settings(header),
    )
    metadata.settings.pop("samples", None)
    metadata.written_samples = _get(header, "radcom:samples", _index) or 0
    metadata.indexed_samples = max(
        metadata.captures[-1].start, _annotated_samples(document, first_index)
    )
    return metadata


def compose(metadata: Metadata) -> bytes:
    """The .sigmf-meta file for a recording of ours."""
    tuning = {"core:frequency": metadata.frequencies[0]} if metadata.frequencies else {}
    document = {
        "global": {
            "core:datatype": metadata.datatype.name,
            "core:version": SIGMF_VERSION,
            "core:sample_rate": metadata.samp_rate,
            "core:num_channels": metadata.channels,
            "core:recorder": "gr-radcom",
            "core:extensions": [{"name": "radcom", "version": EXTENSION_VERSION, "optional": True}],
            "radcom:samples": metadata.written_samples,
            **{f"radcom:{key}": value for key, value in metadata.settings.items()},
        },
        "captures": [
            {"core:sample_start": capture.start, **tuning}
            | ({} if capture.global_index is None else {"core:global_index": capture.global_index})
            for capture in metadata.captures
        ],
        "annotations": [],
    }
    return (json.dumps(document, indent=2, allow_nan=False) + "\n").encode()
