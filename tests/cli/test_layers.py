"""Data flows one way: each part of the package imports only from the parts before it."""

import ast
from pathlib import Path

import udcran

PACKAGE = Path(udcran.__file__).parent
LAYERS = ["solver", "paper", "verdict", "solve", "radio", "files", "studies", "report", "cli"]


def rank(part):
    """The model's modules, which are all the others, come first."""
    return LAYERS.index(part) if part in LAYERS else -1


def parts_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{start}{alias.name}".split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "udcran" and name[1:])


def test_no_part_imports_a_later_one():
    edges = {
        (part.stem, imported)
        for part in PACKAGE.iterdir()
        if not part.name.startswith("__")
        for path in ([part] if part.suffix == ".py" else part.rglob("*.py"))
        for imported in parts_imported(path)
    }
    assert ("cli", "report") in edges
    assert [edge for edge in edges if rank(edge[1]) > rank(edge[0])] == []
