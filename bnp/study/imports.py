"""What a Python file imports, read from its text without running it."""

from __future__ import annotations

import ast
from contextlib import suppress
from importlib.util import resolve_name


def imported_names(source: bytes | str, package: str) -> set[str]:
    """The dotted names in a file's import statements, also in those inside functions.

    Args:
        source: The text of the file.
        package: The package that its relative imports start from.

    Returns:
        `a.b` for `import a.b`, and also for `from a import b`, although that `b` may be no module.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # the run that imports this file reports the fault
        return set()
    names = set()
    for node in ast.walk(tree):
        for name in _imported_by(node):
            with suppress(ImportError):  # it leads out of the package, so it imports nothing
                names.add(resolve_name(name, package))
    return names


def _imported_by(node: ast.AST) -> list[str]:
    """A relative name starts with its dots."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        origin = "." * node.level + (f"{node.module}." if node.module else "")
        return [origin + alias.name for alias in node.names]
    return []
