"""Choosing a simulated scene: by its name, from a file, or from the config file's table."""

import reprlib
from pathlib import Path
from typing import Any

from gnuradio.radcom import simulation

from . import config, values
from .errors import suggestion
from .options import Option, UsageError
from .settings import Settings, claim_input

_NAMES = ", ".join(simulation.SCENES)


def _name_or_path(value: object) -> str | Path:
    name = values.text(value).strip().lower()
    return name if name in simulation.SCENES else values.path(value)


SCENE = Option(
    "scene",
    values.Kind(_name_or_path, "TEXT"),
    f"{_NAMES} or a TOML file; by default the config file's [scene], or else street",
    metavar="NAME",
)
PRINT_SCENE = Option(
    "print_scene", values.switch, "only print the scene as TOML, to edit", False, in_config=False
)
OPTIONS: list[Option[Any]] = [SCENE, PRINT_SCENE]


def scene(settings: Settings) -> simulation.Scene:
    """The scene that was asked for."""
    chosen, table = settings[SCENE], settings.table("scene")
    if chosen is None and table is not None:
        return simulation.Scene.from_table(table)
    if not isinstance(chosen, Path):
        return simulation.SCENES[chosen or "street"]
    if not (chosen.suffix or chosen.exists()):
        hint = suggestion(chosen.name, simulation.SCENES)
        raise UsageError(
            f"--scene: {reprlib.repr(chosen.name)} is no file, and not one of {_NAMES}{hint}"
        )
    claim_input(chosen, SCENE.flag)
    try:
        if not (table := config.load_table(chosen, "scene")):
            raise ValueError("it is empty")
        return simulation.Scene.from_table(table)
    except ValueError as error:
        raise UsageError(f"scene {str(chosen)!r}: {error}") from None
