"""The captions of the index page."""

import ast
import json
import re
from pathlib import Path

import pytest

from dmoead_core.companion.reproduction import gallery, notebook_series

FIGURES = Path(__file__).parents[2] / "figures"


def test_every_shipped_file_has_a_caption_and_every_picture_alt_text():
    paths = [path for path in FIGURES.iterdir() if path.name != "README.md"]
    assert {path.stem for path in paths} == set(gallery.CAPTIONS)
    pictures = {path.stem for path in paths if path.suffix in gallery.PICTURES}
    assert pictures == {stem for stem, caption in gallery.CAPTIONS.items() if caption.get("alt")}


def saved_by(notebook):
    """Return the names of the files that a notebook's code saves."""
    cells = json.loads(notebook.read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    names = set()
    for call in ast.walk(ast.parse(code)):
        if isinstance(call, ast.Call) and re.search(r"\bsave_\w+$", ast.unparse(call.func)):
            given = [each.value for each in call.args if isinstance(each, ast.Constant)]
            names |= {Path(each).stem for each in given if isinstance(each, str)}
    if 'f"fig{number}_{name}"' in code:  # Figs. 4 to 8, each drawn by a cell of its own
        problems = dict(re.findall(r'(\d): \("(\w+)"', code))
        names |= {f"fig{k}_{problems[k]}" for k in re.findall(r"(?m)^draw\((\d)\)", code)}
    return names


@pytest.mark.parametrize("notebook", notebook_series.find_notebooks(), ids=lambda path: path.stem)
def test_the_captions_of_a_notebook_are_those_of_the_files_that_it_saves(notebook):
    number = notebook.name[:2]
    captioned = {stem for stem, each in gallery.CAPTIONS.items() if each["notebook"] == number}
    assert captioned == (set() if number in notebook_series.LEFT_OUT else saved_by(notebook))


def test_every_caption_names_a_notebook():
    numbers = {notebook.name[:2] for notebook in notebook_series.find_notebooks()}
    assert {caption["notebook"] for caption in gallery.CAPTIONS.values()} <= numbers


def test_the_shipped_page_is_up_to_date(tmp_path):
    for path in FIGURES.iterdir():
        if path.name != "README.md":
            (tmp_path / path.name).touch()
    page = gallery.write_index(tmp_path).read_text("utf-8")
    assert page == (FIGURES / "README.md").read_text("utf-8")


def test_a_file_without_a_caption_is_listed_by_its_name(tmp_path):
    for name in "fig1_flow.png", "my_plot.png":
        (tmp_path / name).touch()
    page = gallery.write_index(tmp_path).read_text("utf-8")
    assert "![my plot](my_plot.png)" in page
    assert f"![{gallery.CAPTIONS['fig1_flow']['alt']}](fig1_flow.png)" in page
    assert page.count("Made by notebook") == 1
