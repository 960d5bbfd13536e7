"""SigMF metadata: read as real recorders write it, written to the letter."""

import json
import re
import reprlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .._numbers import parse_integer
from . import _capture_times
from ._datatypes import Datatype
from ._description import Capture, Description, channel_count, frequency, hertz, named

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
SIGMF_VERSION = "1.2.0"
EXTENSION_VERSION = "1.0.0"
_MAX_INDEX = 2**63 - 1
# C's printf writes these bare, and JSON has no word for them.
_BARE_NAN = re.compile(r'(?<=":)\s*-?(?:nan|inf)\b', re.IGNORECASE)

_Value = TypeVar("_Value")


def base_name(path: str) -> str:
    """The name without SigMF's extension. Other dots are part of the name."""
    suffix = next((s for s in (META, DATA, ARCHIVE) if path.lower().endswith(s)), "")
    return path[: len(path) - len(suffix)]


def dataset_path(meta: Path, description: Description) -> Path | None:
    """The file that core:dataset names. SigMF allows only one in the folder of the metadata."""
    name = (description.dataset or "").replace("\\", "/").rpartition("/")[2]
    return meta.parent / name if name else None


def _index(value: object) -> int:
    number = parse_integer(value)
    if not 0 <= number <= _MAX_INDEX:
        raise ValueError(f"must be from 0 to 2^63 - 1, not {reprlib.repr(number)}")
    return number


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
        document = json.loads(
            _BARE_NAN.sub(" NaN", text), object_pairs_hook=_fold_keys, strict=False
        )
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


def _sample_type(header: dict[str, Any], fallback: Datatype | None) -> tuple[Datatype, int]:
    """The type and the number of channels. Two real channels are I and Q."""
    stated = header.get("core:datatype")
    channels = _get(header, "core:num_channels", channel_count) or 1
    if channels == 2 and (real := re.fullmatch(r"r([fiu]\d.*)", str(stated).strip().lower())):
        stated, channels = "c" + real[1], 1
    try:
        if stated is None:
            raise ValueError("it has no core:datatype; give format")
        return named("core:datatype", Datatype.named, stated), channels
    except ValueError:
        if fallback is None:
            raise
        return fallback, channels


def parse(text: str, fallback: Datatype | None) -> Description:
    """Interpret a .sigmf-meta file; `fallback` serves if it states no type that can be read."""
    document = _load(text)
    header = document["global"]
    if header.get("core:metadata_only") is True:
        raise ValueError("core:metadata_only is set, so it comes without samples")
    datatype, channels = _sample_type(header, fallback)
    entries = _objects(document, "captures")
    # Before SigMF 1.0, recorders put the rate in the captures too.
    rates = {_get(entry, "core:sample_rate", hertz) for entry in [header, *entries]} - {None}
    if len(rates) > 1:
        raise ValueError("core:sample_rate changes within the recording")
    frequencies = (_get(entry, "core:frequency", frequency) for entry in [*entries, header])
    first_index = _get(header, "core:offset", _index) or 0
    description = Description(
        datatype,
        channels,
        samp_rate=rates.pop() if rates else None,
        frequencies=list(dict.fromkeys(filter(None, frequencies))),
        captures=_captures(entries, first_index),
        trailing_bytes=_get(header, "core:trailing_bytes", _index) or 0,
        dataset=_get(header, "core:dataset", str),
        settings=_settings(header),
    )
    times = {
        max((_get(entry, "core:sample_start", _index) or 0) - first_index, 0): entry[
            "core:datetime"
        ]
        for entry in entries
        if "core:datetime" in entry
    }
    _capture_times.find_gaps(description, times)
    description.settings.pop("samples", None)
    description.written_samples = _get(header, "radcom:samples", _index) or 0
    description.indexed_samples = max(
        description.captures[-1].start, _annotated_samples(document, first_index)
    )
    return description


def compose(description: Description, datatype: Datatype) -> bytes:
    """The .sigmf-meta file for a recording of ours."""
    tuning = {"core:frequency": description.frequencies[0]} if description.frequencies else {}
    document = {
        "global": {
            "core:datatype": datatype.name,
            "core:version": SIGMF_VERSION,
            "core:sample_rate": description.samp_rate,
            "core:num_channels": description.channels,
            "core:recorder": "gr-radcom",
            "core:extensions": [{"name": "radcom", "version": EXTENSION_VERSION, "optional": True}],
            "radcom:samples": description.written_samples,
            **{f"radcom:{key}": value for key, value in description.settings.items()},
        },
        "captures": [
            {"core:sample_start": capture.start, **tuning}
            | ({} if capture.global_index is None else {"core:global_index": capture.global_index})
            for capture in description.captures
        ],
        "annotations": [],
    }
    return (json.dumps(document, indent=2, allow_nan=False) + "\n").encode()
