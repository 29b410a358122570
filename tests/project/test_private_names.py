"""An underscore marks a name that no other module uses."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]


def private_names_of_others(path):
    """Yield the names with an underscore that a file imports, or reads from what it imports."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    imported = set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.level or "dmoead_core" in node.module):
            yield from (node.module or "").split(".")
            yield from (alias.name for alias in node.names)
            imported |= {alias.asname or alias.name for alias in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
            yield node.attr


def test_no_module_uses_a_private_name_of_another():
    folders = ROOT / "dmoead_core", ROOT / "tools", ROOT / "benchmarks"
    used = {
        f"{path.relative_to(ROOT)}: {name}"
        for folder in folders
        for path in folder.rglob("*.py")
        for name in private_names_of_others(path)
        if name.startswith("_") and not name.startswith("__")
    }
    assert not used
