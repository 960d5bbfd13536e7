"""The TOML config file."""

import re
import reprlib
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import commands
from .errors import suggestion
from .options import Option, UsageError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
MAX_BYTES = 1 << 20
# Text copied from a web page has no-break spaces. Those in quotes are meant.
_PASTED_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\xa0""")
# TOML's parser takes quadratic time and memory on a key with thousands of dots.
_DEEP_KEY = re.compile(r"""^[ \t\[]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){32}""", re.M)


@dataclass
class Config:
    """What a config file says to one subcommand."""

    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)


def _normalise(value: Any, key: str = "") -> Any:
    """Keys in lower case with underscores, at every depth."""
    if isinstance(value, list):
        return [_normalise(item, key) for item in value]
    if isinstance(value, str) and "\ufffd" in value:
        raise ValueError(f"the value of {key} is not UTF-8 or UTF-16; save the file as UTF-8")
    if not isinstance(value, dict):
        return value
    table = {}
    for written, item in value.items():
        name = written.strip().lower().replace("-", "_")
        if name in table:
            raise ValueError(f"{reprlib.repr(name)} is given twice")
        table[name] = _normalise(item, name)
    return table


def _syntax_hint(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return f"; in {line[:80]!r}, write true or false in lower case"
    if re.search(r"=\s*(?:[^\W\d]|[\d.]+\s*[kKMG])", line):
        return f"; in {line[:80]!r}, put the value in quotes"
    return f": {line[:80]!r}" if line else ""


def _parse(text: str) -> dict[str, Any]:
    text = _PASTED_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        document: dict[str, Any] = _normalise(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    version = document.pop("version", VERSION)
    if str(version).strip() not in (str(VERSION), f"{VERSION}.0"):
        raise ValueError(f"it has version {reprlib.repr(version)}; this gr-radcom reads {VERSION}")
    return document


def _keys(command: commands.Command) -> dict[str, Option]:
    return {name: option for name, option in command.options.items() if option.in_config}


def _unknown(key: str, owners: list[commands.Command], section: str = "") -> ValueError:
    where = f" in [{section}]" if section else ""
    if key in ("json", "config") or any(key in owner.options for owner in owners):
        return ValueError(f"{key}{where} can be given only on the command line")
    known = [name for owner in owners for name in (*_keys(owner), *owner.tables)]
    known += [] if section else [*commands.names(), "version"]
    return ValueError(f"unknown key {reprlib.repr(key)}{where}{suggestion(key, known)}")


def _check_foreign(key: str, value: object) -> None:
    """One file serves every subcommand, so a key is unknown only if none of them has it."""
    everyone = [commands.load(name) for name in commands.names()]
    if not any(key in _keys(other) or key in other.tables for other in everyone):
        if isinstance(value, dict) and any(set(value) & set(_keys(other)) for other in everyone):
            hint = suggestion(key, commands.names()) or "; put shared settings above every table"
            raise ValueError(f"unknown table [{key[:80]}]{hint}")
        raise _unknown(key, everyone)


def _select(document: dict[str, Any], command: commands.Command) -> Config:
    config = Config()
    own_section: dict[str, Any] = {}
    for key, value in document.items():
        if key in commands.names() and isinstance(value, dict):
            owner = commands.load(key)
            for name in value:
                if name not in _keys(owner):
                    raise _unknown(name, [owner], key)
            own_section = value if key == command.name else own_section
        elif key in command.tables and not (key in _keys(command) and isinstance(value, str)):
            if not isinstance(value, dict):
                raise ValueError(f"{key} must be a table, written [{key}]")
            config.tables[key] = value
        elif key in _keys(command):
            config.values[key] = value
        else:
            _check_foreign(key, value)
    config.values |= own_section
    return config


def load_table(path: Path, name: str) -> dict[str, Any]:
    """A file that holds one table of a config file, with or without its heading."""
    from gnuradio.radcom import files

    document = _parse(files.read_text(path, MAX_BYTES))
    if not isinstance(document.get(name), dict):
        return document
    if others := [key for key in document if key != name]:
        raise ValueError(
            f"{reprlib.repr(others[0])} is outside [{name}]; move it there, or give the file "
            "with --config if it holds other settings too"
        )
    table: dict[str, Any] = document[name]
    return table


def load(path: Path, command: commands.Command) -> Config:
    """Read and check a config file. Relative paths in it start from its own folder."""
    from gnuradio.radcom import files

    text = files.read_text(path, MAX_BYTES)
    files.protect(path)
    try:
        config = _select(_parse(text), command)
        for name, value in config.values.items():
            value = command.options[name].parse(value, name)
            config.values[name] = path.parent / value if isinstance(value, Path) else value
    except ValueError as error:
        raise UsageError(f"config {str(path)!r}: {error}") from None
    return config
