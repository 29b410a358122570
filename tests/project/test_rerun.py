"""After Run All, a cell that is run again, or a slider that is moved, meets the same names."""

import ast
import symtable

import nbformat
import pytest

from dmoead_core.companion.folders import NOTEBOOKS

CALLED_LATER = ast.FunctionDef | ast.ClassDef | ast.Lambda
COMPREHENSION = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
EVALUATED_FIRST = ("value", "iter")  # fields that Python evaluates before it binds their target


def globals_read(table):
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


class Cell(ast.NodeVisitor):
    """The names that a cell takes from the kernel, and those that it binds."""

    def __init__(self, source):
        self.reads, self.binds = set(), {}  # what binds a name: an import's text, or its own node
        self.visit(ast.parse(source))

    def generic_visit(self, node):
        if isinstance(node, CALLED_LATER | COMPREHENSION):
            names = globals_read(symtable.symtable(ast.unparse(node), "cell", "exec"))
            self.reads |= names if isinstance(node, CALLED_LATER) else names - set(self.binds)
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self.binds[node.name] = node
            return
        if isinstance(node, ast.AugAssign):
            self.visit(ast.parse(ast.unparse(node.target)))
        for _, field in sorted(ast.iter_fields(node), key=lambda it: it[0] not in EVALUATED_FIRST):
            for child in field if isinstance(field, list) else [field]:
                if isinstance(child, ast.AST):
                    self.visit(child)

    def visit_Name(self, node):
        if not isinstance(node.ctx, ast.Load):
            self.binds[node.id] = node
        elif node.id not in self.binds:
            self.reads.add(node.id)

    def visit_Import(self, node):
        for alias in node.names:
            self.binds[alias.asname or alias.name] = f"{getattr(node, 'module', '')} {alias.name}"

    visit_ImportFrom = visit_Import


def bound_again(sources):
    """Return (name, cell that reads it, later cell that binds it again), counting from 1."""
    cells, known, found = [Cell(source) for source in sources], {}, []
    for i, cell in enumerate(cells, 1):
        known |= cell.binds
        for j, later in enumerate(cells[i:], i + 1):
            shared = cell.reads & set(known) & set(later.binds)
            found += [(name, i, j) for name in sorted(shared) if later.binds[name] != known[name]]
    return found


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_no_cell_reads_a_name_that_a_later_cell_binds_again(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    found = bound_again(cell.source for cell in cells)
    assert not found, "\n".join(f"[{i}] reads {name}, and [{j}] binds it" for name, i, j in found)


@pytest.mark.parametrize(
    ("sources", "faulty"),
    [
        (["a = 1", "print(a)", "for a in 2, 3: pass"], True),
        (["a = 1", "b = [a * k for k in (1, 2)]", "a += 1"], True),
        (["a = 1", "a = a + 1", "a = 5"], True),
        (["a = 1\ndef draw(t): return a * t\nsliders(draw)", "a = 2"], True),
        (["from a import b", "b()", "from c import b"], True),
        (["from a import b", "b()", "from a import b"], False),
        (["ax = 1\nprint([ax for _ in (1, 2)])", "ax = 2\nprint(ax)"], False),
        (["a = 1", "def f(a): return a", "a = 2"], False),
        (["a = 1", "print(a)", "b = [a for a in (1, 2)]"], False),
    ],
)
def test_the_search_tells_a_fault_from_a_harmless_second_use(sources, faulty):
    assert bool(bound_again(sources)) == faulty
