"""How the notebooks are kept. nbval checks what they compute."""

import ast
import json
import re
import symtable

import nbformat
import pytest

from dmoead_core.companion.folders import NOTEBOOKS
from dmoead_core.companion.reproduction.notebook_runner import declared_parameters

MACHINE_PATH = re.compile(r"(?<![\w.:/])/(home|Users|root|tmp|work|var|usr|opt)/|\b[A-Z]:\\\\")
TIME_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
MEMORY_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")

pytestmark = pytest.mark.parametrize(
    "path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem
)


def test_is_valid_numbered_and_small(path):
    nbformat.validate(nbformat.read(path, as_version=4))
    assert re.match(r"\d\d_", path.name)
    assert path.stat().st_size < 1_000_000


def test_was_executed_from_top_to_bottom(path):
    cells = nbformat.read(path, as_version=4).cells
    code = [cell for cell in cells if cell.cell_type == "code" and cell.source.strip()]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))


def test_has_one_parameters_cell_and_nothing_injected(path):
    cells = nbformat.read(path, as_version=4).cells
    found = [tag for cell in cells for tag in tags(cell)]
    assert found.count("parameters") == 1
    assert "injected-parameters" not in found
    assert declared_parameters(path)


def test_holds_nothing_of_the_machine_that_ran_it(path):
    notebook = nbformat.read(path, as_version=4)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}, "run `python run.py refresh`"
    assert notebook.metadata.kernelspec.name == "python3"
    text = re.sub(r'"image/\w+": "[^"]*"', "", json.dumps(notebook, ensure_ascii=False))
    for pattern in (MACHINE_PATH, TIME_STAMP, MEMORY_ADDRESS):
        assert not pattern.search(text.replace("\\n", " "))


def test_shows_no_warning_or_progress_bar(path):
    cells = nbformat.read(path, as_version=4).cells
    assert "stderr" not in [out.get("name") for cell in cells for out in cell.get("outputs", [])]


def tags(cell):
    return set(cell.metadata.get("tags", []))


def code_cells(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


def test_every_assertion_is_in_a_check_cell_and_says_its_sentence(path):
    for cell in code_cells(path):
        tree = ast.parse(cell.source)
        assertions = [node for node in ast.walk(tree) if isinstance(node, ast.Assert)]
        assert bool(assertions) == ("check" in tags(cell)), cell.source
        if assertions:
            assert all(assertion.msg for assertion in assertions), cell.source
            assert "from dmoead_core.companion.prose import checking_the_text" in cell.source
            for node in tree.body:
                if not isinstance(node, ast.Import | ast.ImportFrom):
                    assert ast.unparse(node).startswith("with checking_the_text():"), cell.source


def globals_read(table):
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


def test_no_cell_depends_on_one_that_the_student_edition_drops(path):
    dropped = set()  # the names that such a cell was the last to bind
    for cell in code_cells(path):
        table = symtable.symtable(cell.source, "cell", "exec")
        bound = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        if tags(cell) & {"check", "solution"}:
            dropped |= bound
        else:
            dropped -= bound
            assert not dropped & globals_read(table), cell.source


def test_solutions_are_tagged_and_tagged_cells_are_folded(path):
    for cell in nbformat.read(path, as_version=4).cells:
        if re.search(r"(<summary>|^\*\*)(Solution|Answer)", cell.source):
            assert "solution" in tags(cell), cell.source
        if cell.cell_type == "markdown" and "solution" in tags(cell):
            # JupyterLab unfolds a Markdown cell whenever it is run.
            assert re.fullmatch(r"<details>.*</details>\s*", cell.source, re.DOTALL), cell.source
        elif tags(cell) & {"check", "hide-input", "solution"}:
            assert cell.metadata.jupyter.source_hidden, "run `python run.py refresh`"


def test_a_folded_cell_begins_with_a_comment(path):
    """Its first line is all that shows."""
    for cell in code_cells(path):
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            assert cell.source.startswith("# "), cell.source
