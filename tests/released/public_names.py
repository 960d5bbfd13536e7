"""Prints what programs, flowgraphs and scripts can name, for a release's public.json."""

import importlib
import inspect
import json

import yaml

from radcom_cli import commands, locations

MODULES = ("", ".files", ".gui", ".limits", ".plots", ".radios", ".recordings", ".simulation")
MODULES += (".theory",)


def _arguments(call):
    """Those that can go by position, in order, and those that cannot."""
    try:
        arguments = inspect.signature(call).parameters.values()
    except (TypeError, ValueError):  # a constant, or C++
        return {"ordered": [], "named": []}
    return {
        "ordered": [each.name for each in arguments if each.kind < each.VAR_POSITIONAL],
        "named": [each.name for each in arguments if each.kind == each.KEYWORD_ONLY],
    }


def _python():
    for suffix in MODULES:
        module = importlib.import_module("gnuradio.radcom" + suffix)
        for name in module.__all__:
            item = getattr(module, name)
            yield f"radcom{suffix}.{name}", _arguments(item)
            ours = [base for base in getattr(item, "__mro__", ()) if "radcom" in base.__module__]
            for member in sorted({key for base in ours for key in vars(base) if key[0] != "_"}):
                yield f"radcom{suffix}.{name}.{member}", _arguments(getattr(item, member, None))


def _commands():
    for name in commands.names():
        options = commands.load(name).options.values()
        ordered = [option.name for option in options if option.positional]
        yield f"command {name}", {"ordered": ordered, "named": [option.flag for option in options]}


def _blocks():
    for path in sorted(locations.blocks_folder().glob("*radcom*.block.yml")):
        block = yaml.safe_load(path.read_bytes())
        named = [parameter["id"] for parameter in block.get("parameters", [])]
        for side in ("inputs", "outputs"):
            named += [f"{side} {port['id']}" for port in block.get(side, []) if "id" in port]
        yield f"block {block['id']}", {"ordered": [], "named": named}


def public_names():
    return dict([*_python(), *_commands(), *_blocks()])


if __name__ == "__main__":
    entries = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in public_names().items())
    print("{", ",\n".join(entries), "}", sep="\n")
