"""Checks that a notebook's text still agrees with its results, without alarming who experiments."""

import ast
import contextlib
import os
from collections.abc import Iterator
from typing import Any

STRICT_VARIABLE = "DMOEAD_STRICT"  # set by the tests and by `run.py refresh`
NOTE = "With your changes, "  # begins each printed note


@contextlib.contextmanager
def checking_the_text() -> Iterator[None]:
    """Run assertions whose messages are sentences of the text.

    A failure is an error where the notebook must be as written. Elsewhere it is a printed note.
    """
    try:
        yield
    except Exception as error:
        if os.environ.get(STRICT_VARIABLE):
            raise
        if isinstance(error, AssertionError):
            print(f"{NOTE}this no longer holds: {error}")
        else:
            print(f"{NOTE}the text could not be checked ({type(error).__name__}).")


class _OneByOne(ast.NodeTransformer):
    """Gives each assertion of a check its own `with`, so that one failure hides no other."""

    def visit_With(self, node: ast.With) -> ast.AST:
        if ast.unparse(node.items[0]) != "checking_the_text()":
            return node

        class Guard(ast.NodeTransformer):
            def visit_Assert(self, assertion: ast.Assert) -> ast.AST:
                return ast.copy_location(ast.With(node.items, [assertion]), assertion)

        return Guard().visit(node)


def load_ipython_extension(shell: Any) -> None:
    """Have a notebook's kernel report every sentence that fails. `reproduce` loads this."""
    shell.ast_transformers.append(_OneByOne())
