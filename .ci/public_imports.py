"""Refuses any use of gnuradio.radcom that is not public: .ci/public_imports.py FOLDER"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = "gnuradio.radcom"
SOURCE = Path(__file__).parents[1] / "python/radcom"


def public_names(module: str) -> set[str] | None:
    """The names in a module's __all__, or None if it is no public module."""
    parts = module.split(".")[2:]
    place = SOURCE.joinpath(*parts)
    file = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
    if len(parts) > 1 or any(part.startswith("_") for part in parts) or not file.is_file():
        return None
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return set(ast.literal_eval(node.value))
    return None


def is_public(name: str) -> bool:
    module, _, member = name.rpartition(".")
    return public_names(name) is not None or member in {"__version__", "__file__"} | (
        public_names(module) or set()
    )


def used_names(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """What is imported from the package, and what is reached through an imported module."""
    modules = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            within = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                if (name := within + alias.name).startswith(PACKAGE):
                    yield node.lineno, name
                    if public_names(name) is not None:
                        modules[alias.asname or alias.name] = name
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and (module := modules.get(ast.unparse(node.value))):
            yield node.lineno, f"{module}.{node.attr}"


def main(folder: str) -> int:
    faults = [
        f"{path}:{line}: {name} is not public"
        for path in sorted(Path(folder).rglob("*.py"))
        for line, name in used_names(ast.parse(path.read_bytes()))
        if not is_public(name)
    ]
    print(*faults, sep="\n", end="\n" if faults else "")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
