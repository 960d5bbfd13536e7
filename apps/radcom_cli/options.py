"""What an option is."""

from typing import Any, Generic, Literal, TypeVar, overload

from . import values
from .values import Kind

T = TypeVar("T", covariant=True)
V = TypeVar("V")


class Option(Generic[T]):
    """One setting: the flag --some-name, and the config key some_name.

    `settings[option]` has the type of its kind, and may be None unless it has a default or is
    required.
    """

    @overload
    def __init__(
        self: "Option[V]",
        name: str,
        kind: Kind[V],
        help: str,
        *,
        required: Literal[True],
        metavar: str | None = None,
        positional: bool = False,
        in_config: bool = True,
    ) -> None: ...
    @overload
    def __init__(
        self: "Option[V | None]",
        name: str,
        kind: Kind[V],
        help: str,
        *,
        metavar: str | None = None,
        positional: bool = False,
        in_config: bool = True,
    ) -> None: ...
    @overload
    def __init__(
        self: "Option[V]",
        name: str,
        kind: Kind[V],
        help: str,
        default: V,
        metavar: str | None = None,
        *,
        positional: bool = False,
        in_config: bool = True,
    ) -> None: ...
    def __init__(
        self,
        name: str,
        kind: Kind[Any],
        help: str,
        default: Any = None,
        metavar: str | None = None,
        *,
        required: bool = False,
        positional: bool = False,
        in_config: bool = True,
    ) -> None:
        self.name, self.kind, self.help, self.default = name, kind, help, default
        self.metavar, self.required = metavar, required
        self.positional, self.in_config = positional, in_config

    @property
    def placeholder(self) -> str:
        """What stands for the value in the help."""
        own = self.name.upper()
        return self.metavar or (own if self.positional else self.kind.metavar)

    @property
    def flag(self) -> str:
        """What the user types, or sees in the usage line."""
        if self.positional:
            return self.placeholder
        negated = self.kind is values.switch and self.default is True
        return ("--no-" if negated else "--") + self.name.replace("_", "-")

    def parse(self, value: object, label: str) -> Any:
        """The checked value; a complaint starts with `label`, which says where it was given."""
        try:
            return self.kind(value)
        except ValueError as error:
            raise UsageError(f"{label}: {error}") from None


class UsageError(ValueError):
    """Bad usage, in words that already name the option as the user gave it."""
