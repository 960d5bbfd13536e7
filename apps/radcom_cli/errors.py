"""From an exception to one line and an exit status."""

import difflib
import errno
import re
from collections.abc import Iterable, Mapping

from .options import Option, UsageError

DONE, FAULT, BAD_USAGE = 0, 1, 2

_DEVICE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EPIPE)
# Quoted text and paths are the user's own words, and stay as they are.
_WORD = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\S*[/\\]\S*|[\w-]+(?:[.:][\w-]+)*""")
# Many options are everyday words. Such a word means the option only in these places.
_AS_SUBJECT = re.compile(r" ?(?:=|must\b)")
_AS_OBJECT = ("give ", "lower ", "raise ", "reduce ", "increase ")


def suggestion(word: str, known: Iterable[str]) -> str:
    """'; did you mean ...?' for the closest known word, or nothing."""
    close = difflib.get_close_matches(word[:100].lower(), sorted(set(known)), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def _with_flags(message: str, options: Mapping[str, Option], origins: Mapping[str, str]) -> str:
    """Spell Python's argument names as flags, and say where a value came from if not from one."""
    notes = {}

    def respell(match: re.Match[str]) -> str:
        word = match[0]
        option = options.get(word.removeprefix("--").replace("-", "_"))
        if option is None or option.positional:
            return word
        if word != option.flag and not (
            "_" in word
            or word in ("pri", "pfa")
            or match.start() == 0
            or _AS_SUBJECT.match(message, match.end())
            or message.endswith(_AS_OBJECT, 0, match.start())
        ):
            return word
        if option.name in origins:
            notes[option.name] = f"{option.name} comes from {origins[option.name]}"
        return option.flag

    respelled = _WORD.sub(respell, message)
    return f"{respelled} ({'; '.join(notes.values())})" if notes else respelled


def advice_with_flags(warning: str, options: Mapping[str, Option]) -> str:
    """Spell the argument that a warning ends with, as in "give echo_offset", as its flag."""
    advice, _, name = warning.rpartition(" give ")
    return f"{advice} give {options[name].flag}" if advice and name in options else warning


def explain(
    error: Exception, options: Mapping[str, Option], origins: Mapping[str, str]
) -> tuple[str, int]:
    """The message and the exit status for an error that ended a subcommand."""
    message = " ".join(str(error).split("\n")).strip()
    if isinstance(error, UsageError):
        return message, BAD_USAGE
    if isinstance(error, ValueError):
        return _with_flags(message, options, origins), BAD_USAGE
    if isinstance(error, OSError):
        if error.strerror:
            message = error.strerror + (f": {str(error.filename)!r}" if error.filename else "")
        fault = error.errno in _DEVICE_FAULTS or isinstance(error, TimeoutError | ConnectionError)
        return message, FAULT if fault else BAD_USAGE
    if isinstance(error, MemoryError):
        return "there is not enough memory for these settings", BAD_USAGE
    if isinstance(error, ImportError):
        return f"{message}; `radcom doctor` finds the cause", FAULT
    if isinstance(error, RuntimeError):
        return message, FAULT
    return f"unexpected {type(error).__name__}: {message} (RADCOM_DEBUG=1 shows where)", FAULT
