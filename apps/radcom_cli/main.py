"""The entry point: choose the subcommand, run it, and report how it ended."""

import contextlib
import io
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from types import FrameType

from . import arguments, commands, errors, home
from .options import Option, UsageError
from .result import Result, reserve_stdout, to_json

_MAX_WARNINGS = 100


class _Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, raised so that unfinished files are removed as after Ctrl-C."""


def _terminate(number: int, frame: FrameType | None) -> None:
    raise _Terminated(number)


def _version() -> str:
    from gnuradio import radcom

    return str(radcom.__version__)


class _Run:
    """One invocation, with what its error message may need."""

    def __init__(self, words: list[str]) -> None:
        self._words = words
        self._label = "radcom"
        self._options: dict[str, Option] = {}
        self._origins: dict[str, str] = {}
        self.warnings: list[str] = []

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Stands in for warnings.showwarning: one line, without the source code."""
        if len(self.warnings) < _MAX_WARNINGS:
            message = errors.advice_with_flags(str(message), self._options)
            self.warnings.append(message)
            print(f"{self._label}: warning: {message}", file=sys.stderr)

    def _dispatch(self) -> Result:
        words = [word for word in self._words if word != "--json"]
        if not words:
            print(arguments.overview(), end="\n\n", file=sys.stderr)
            raise UsageError("a command is required")
        name, rest = words[0], words[1:]
        if name == "help" and rest:
            name, rest = rest[0], ["--help"]
        if name in ("-h", "--help", "help"):
            return Result({"commands": commands.names()}, arguments.overview())
        if name == "--version":
            return Result({"version": _version()}, f"gr-radcom {_version()}")
        if name.startswith("-"):
            raise UsageError(f"the command comes first: radcom COMMAND {name} ...")
        if name not in commands.names():
            hint = errors.suggestion(name, commands.names()) or "; `radcom --help` lists them"
            raise UsageError(f"unknown command {name!r}{hint}")
        self._label = f"radcom {name}"
        home.stand_in()
        command = commands.load(name)
        self._options = command.options
        settings = arguments.parse(command, rest)
        self._origins = settings.origins
        return command.run(settings)

    def result(self) -> Result:
        """The subcommand's result, or one that describes its failure."""
        try:
            return self._dispatch()
        except KeyboardInterrupt as stop:
            number = stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT
            message, status = "interrupted", 128 + number
        except Exception as error:
            if os.environ.get("RADCOM_DEBUG"):
                traceback.print_exc()
            message, status = errors.explain(error, self._options, self._origins)
        print(f"{self._label}: error: {message}", file=sys.stderr)
        return Result({"error": message}, status=status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `radcom` and return its exit status. It takes over the process's signals and output."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # file names need not be valid text
    as_json = "--json" in words
    output = reserve_stdout() if as_json else sys.stdout
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup has its reasons
            signal.signal(number, _terminate)
    run = _Run(words)
    warnings.showwarning = run.show_warning
    result = run.result()
    text = result.text
    if as_json:
        text = to_json(result.report | ({"warnings": run.warnings} if run.warnings else {}))
    try:
        if text:
            print(text.rstrip("\n"), file=output, flush=True)
    except OSError as error:
        with contextlib.suppress(OSError):  # or Python would complain again as it exits
            output.close()
        if not isinstance(error, BrokenPipeError):
            print(f"radcom: error: standard output: {error.strerror}", file=sys.stderr)
            return result.status or errors.FAULT
    return result.status
