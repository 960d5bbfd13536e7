"""The subcommands, one module each, imported only when needed."""

import ast
import importlib
import importlib.util
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..options import Option
from ..result import Result
from ..settings import Settings


@dataclass(frozen=True)
class Command:
    """A subcommand, with the shared options added to its own."""

    name: str
    description: str
    options: dict[str, Option[Any]]
    shared: list[Option[Any]]
    tables: list[str]
    run: Callable[[Settings], Result]


def names() -> list[str]:
    """The name of every subcommand."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_")


def summary(name: str) -> str:
    """The first line of a subcommand's help, read without importing it."""
    spec = importlib.util.find_spec(f"{__name__}.{name}")
    source = Path(spec.origin).read_text(encoding="utf-8") if spec and spec.origin else ""
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


def load(name: str) -> Command:
    """Import a subcommand."""
    module = importlib.import_module(f"{__name__}.{name}")
    shared: list[Option[Any]] = []
    if getattr(module, "SHARED", True):
        # Only now, because they come from the library, and `doctor` must do without it.
        from ..shared_options import SHARED as shared
    return Command(
        name,
        module.__doc__ or "",
        {option.name: option for option in [*shared, *module.OPTIONS]},
        shared,
        list(getattr(module, "TABLES", [])),
        module.run,
    )
