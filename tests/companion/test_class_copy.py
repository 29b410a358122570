"""`dmoead notebooks`: the two editions, and their links."""

from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from markdown_it import MarkdownIt
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from typer.testing import CliRunner

from dmoead_core.cli.commands import app
from dmoead_core.companion import folders

EDITIONS = pytest.mark.parametrize("flags", [[], ["--student"]], ids=["full", "student"])


def copy(folder, *flags):
    return CliRunner().invoke(app, ["notebooks", str(folder), *flags])


def links(path):
    """The addresses in a page or a notebook's text that have no scheme, as a renderer sees them."""
    texts = [path.read_text("utf-8")]
    if path.suffix == ".ipynb":
        texts = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown"]
    tokens = [
        t for text in texts for block in MarkdownIt().parse(text) for t in block.children or []
    ]
    addresses = [urlsplit(t.attrs.get("href") or t.attrs.get("src") or "") for t in tokens]
    return [unquote(address.path) for address in addresses if address.path and not address.scheme]


@EDITIONS
def test_every_link_of_the_real_series_leads_to_a_file_in_the_copy(tmp_path, flags):
    assert copy(tmp_path, *flags).exit_code == 0
    for page in [*tmp_path.rglob("*.ipynb"), *tmp_path.rglob("*.md")]:
        for link in links(page):
            target = (page.parent / link).resolve()
            assert target.is_file(), (page.name, link)
            assert target.is_relative_to(tmp_path.resolve())
    assert "reference/docs/readings.md" in links(tmp_path / "01_decomposition.ipynb")


def test_the_full_edition_loses_no_link(tmp_path):
    copy(tmp_path)
    for source in folders.NOTEBOOKS.glob("*.ipynb"):
        assert len(links(tmp_path / source.name)) == len(links(source)), source.name


def test_the_student_edition_is_the_series_without_solutions_and_checks(tmp_path):
    copy(tmp_path, "--student")
    assert not list(tmp_path.rglob("08_*"))
    for source in set(folders.NOTEBOOKS.glob("*.ipynb")) - set(folders.NOTEBOOKS.glob("08_*")):
        cells = [c for c in nbformat.read(source, 4).cells if not c.source.startswith("> **Notes")]
        dropped = {"check", "solution", "full-edition"}
        wanted = [c.id for c in cells if not dropped & set(c.metadata.get("tags", []))]
        notebook = nbformat.read(tmp_path / source.name, 4)
        nbformat.validate(notebook)
        assert [cell.id for cell in notebook.cells] == wanted
        assert any(cell.get("outputs") for cell in notebook.cells) == (source.name > "20")


@pytest.fixture
def project(tmp_path, monkeypatch):
    root = tmp_path / "project"
    monkeypatch.setattr(folders, "NOTEBOOKS", root / "notebooks")
    files = {
        "docs/a page.md": "[up](../notebooks/01_a.ipynb#Top) [![p](../figures/p.png)](../figures)",
        "figures/README.md": '![p](p.png "title") [page](../docs/a%20page.md)',
        "figures/p.png": "picture",
        "docs/code.py": "answer = 42",
        "../private.txt": "not the project's",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    text = "[`a`](../docs/a%20page.md#x) [b](../no.md) [c](../../private.txt) [d](../docs/code.py)"
    output = new_output("display_data", {"text/markdown": "[e](../figures/p.png)"})
    cells = [
        new_markdown_cell(text + " `f[0](x)` [web](https://example.org/a) [here](#Top)"),
        new_code_cell("show()", outputs=[output]),
        new_markdown_cell("42", metadata={"tags": ["solution"]}),
    ]
    folders.NOTEBOOKS.mkdir()
    nbformat.write(new_notebook(cells=cells), folders.NOTEBOOKS / "01_a.ipynb")
    return tmp_path / "class"


@EDITIONS
def test_links_are_followed_rewritten_or_made_plain(project, flags):
    assert copy(project, *flags).stdout.endswith(": 1\n")
    prose, code, *_ = nbformat.read(project / "01_a.ipynb", 4).cells
    source = "d" if flags else "[d](reference/docs/code.py)"
    assert prose.source.partition("\n")[0] == (
        f"[`a`](reference/docs/a%20page.md#x) b c {source}"
        " `f[0](x)` [web](https://example.org/a) [here](#Top)"
    )
    shown = [output.data["text/markdown"] for output in code.outputs]
    assert shown == ([] if flags else ["[e](reference/figures/p.png)"])
    assert (project / "reference/docs/a page.md").read_text() == (
        "[up](../../01_a.ipynb#Top) [![p](../figures/p.png)](../figures/README.md)"
    )
    assert len([path for path in project.rglob("*") if path.is_file()]) == (4 if flags else 5)


@EDITIONS
def test_a_second_copy_changes_nothing_and_keeps_an_edited_page(project, flags):
    copy(project, *flags)
    assert "Kept" not in copy(project, *flags).stdout
    page = project / "reference/docs/a page.md"
    page.write_text("my notes")
    assert "Kept your reference/docs/a page.md" in copy(project, *flags).stdout
    assert page.read_text() == "my notes"


def test_the_student_edition_is_not_mixed_into_a_folder_with_solutions(project):
    copy(project)
    result = copy(project, "--student")
    assert result.exit_code == 1
    assert "01_a.ipynb holds solutions" in result.stderr
