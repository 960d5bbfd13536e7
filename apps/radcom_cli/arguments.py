"""From the command line to Settings."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from . import commands, values
from .errors import suggestion
from .options import Option, UsageError
from .settings import Settings

_STATUSES = "exit status: 0 done, 1 data lost or a fault, 2 bad usage or input"


class _Parser(argparse.ArgumentParser):
    def __init__(self, command: commands.Command) -> None:
        super().__init__(
            prog=f"radcom {command.name}",
            usage=_usage(command),
            description=command.description.replace("%(", "%%("),
            epilog=_STATUSES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        # argparse would take -5M and -1e6 for options.
        self._negative_number_matcher = re.compile(r"-(?:\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise UsageError(message.removeprefix("argument "))


def overview() -> str:
    """The help of `radcom` itself."""
    return "\n".join(
        [
            "usage: radcom COMMAND [options]",
            "",
            "Joint radar and communications with phase-modulated frequency permutations.",
            "",
            "commands:",
            *(f"  {name:<11}{commands.summary(name)}" for name in commands.names()),
            "",
            "`radcom COMMAND --help` lists the options; `radcom loopback` is the place to start.",
            _STATUSES,
        ]
    )


def _usage(command: commands.Command) -> str:
    words = ["radcom", command.name]
    for option in command.options.values():
        if option.positional:
            words.append(option.flag if option.required else f"[{option.flag}]")
        elif option.required:
            words.append(f"{option.flag} {option.placeholder}")
    return " ".join([*words, "[options]"])


def _help(option: Option) -> str:
    limits = getattr(option.kind, "limits", "")
    notes = [limits] if limits else []
    if option.default not in (None, "") and option.kind is not values.switch:
        notes.append(f"default {values.show(option.default)}")
    return (option.help + (f" ({'; '.join(notes)})" if notes else "")).replace("%", "%%")


def _declare(group: Any, option: Option) -> None:
    if option.positional:
        count = "*" if option.kind.many else "?"
        group.add_argument(option.name, nargs=count, metavar=option.flag, help=_help(option))
    elif option.kind is values.switch:
        action = "store_false" if option.default is True else "store_true"
        group.add_argument(option.flag, dest=option.name, action=action, help=_help(option))
        # The opposite flag lets the command line overrule a config file either way.
        name = option.name.replace("_", "-")
        group.add_argument(
            f"--{name}" if option.default is True else f"--no-{name}",
            dest=option.name,
            action="store_true" if option.default is True else "store_false",
            help=argparse.SUPPRESS,
        )
    else:
        repeats = {"nargs": "+", "action": "extend"} if option.kind.many else {}
        group.add_argument(
            option.flag, dest=option.name, metavar=option.placeholder, help=_help(option), **repeats
        )


def parse(command: commands.Command, arguments: Sequence[str]) -> Settings:
    """Check the arguments and the config file that they name."""
    parser = _Parser(command)
    shared = parser.add_argument_group("shared options")
    for option in command.options.values():
        _declare(shared if option in command.shared else parser, option)
    if command.shared:
        shared.add_argument("--config", metavar="FILE.toml", help="settings that flags overrule")
    shared.add_argument("--json", action="store_true", help="print one JSON object, nothing else")

    namespace, extras = parser.parse_known_args(arguments)
    if extras:
        word = next((extra for extra in extras if extra.startswith("-")), None)
        if word is None:
            raise UsageError(f"unexpected argument {extras[0]!r}; usage: {_usage(command)}")
        word = word.partition("=")[0]
        known = [option.flag for option in command.options.values()] + ["--config", "--json"]
        raise UsageError(f"unknown option {word}{suggestion(word, set(known) - {word})}")
    flags = {
        name: option.parse(getattr(namespace, name), option.flag)
        for name, option in command.options.items()
        if hasattr(namespace, name)
    }
    if not hasattr(namespace, "config"):
        return Settings(command.options, flags)
    from . import config

    path = Option("config", values.path, "", required=True).parse(namespace.config, "--config")
    try:
        loaded = config.load(path, command)
    except OSError as error:
        raise UsageError(f"--config: {error.strerror}: {str(path)!r}") from None
    return Settings(command.options, flags, loaded.values, loaded.tables, path)
