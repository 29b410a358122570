"""The lecture, and the slides that are made of it. It needs requirements-site.txt."""

import base64
import importlib
import io
import re
import subprocess
import sys
from importlib.metadata import PackageNotFoundError
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image
from typer.testing import CliRunner

from dmoead_core.cli.commands import app
from dmoead_core.files import read_csv

pytest.importorskip("sphinx_revealjs", reason="needs `pip install -r requirements-site.txt`")
BeautifulSoup = pytest.importorskip("bs4").BeautifulSoup

ROOT = Path(__file__).resolve().parents[2]
LECTURE = ROOT / "notebooks" / "09_one_lecture.ipynb"
TITLE = new_markdown_cell("# A talk", metadata={"slideshow": {"slide_type": "slide"}})


@pytest.fixture
def tools(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    return importlib.import_module


def read(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def edition(folder, *flags):
    assert CliRunner().invoke(app, ["notebooks", str(folder), *flags]).exit_code == 0
    return folder


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    """The slides, made as by a teacher who has no clone."""
    folder = tmp_path_factory.mktemp("课程")
    script = edition(folder / "teacher") / "reference" / "tools" / "build_slides.py"
    subprocess.run([sys.executable, script], cwd=folder, check=True, capture_output=True)
    return read(folder / "output" / "slides.html")


def test_the_file_holds_all_that_it_loads(deck):
    addresses = [tag.get("src", tag.get("href")) for tag in deck.select("[src], [href]")]
    outside = [address for address in addresses if address[0] not in "#?"]
    assert {address.partition(":")[0] for address in outside} == {"data"}
    assert not re.search(
        r"url\((?!data:)|@import", "".join(tag.string for tag in deck.select("style"))
    )
    pictures = [base64.b64decode(tag["src"].partition(",")[2]) for tag in deck.select("img")]
    assert sum(Image.open(io.BytesIO(png)).is_animated for png in pictures) == 1


def test_the_notes_of_20_to_30_slides_fill_90_minutes(deck):
    slides, clock = deck.select("section section"), 0
    assert 20 <= len(slides) <= 30
    for slide in slides:
        timing = re.search(r"(\d+) minutes?, until (\d):(\d\d)", slide.aside.text)
        minutes, hour, minute = map(int, timing.groups())
        clock += minutes
        assert clock == 60 * hour + minute, slide.text
    assert clock == 90


def test_the_only_code_on_show_is_the_exercise_and_its_solution(deck):
    shown = [re.findall(r"def (\w+)", code.text) for code in deck.select("section pre")]
    assert shown == [["my_response"], ["memory_and_shift"]]


def test_the_chinese_terms_are_those_of_the_glossary():
    terms = set(re.findall("[\u4e00-\u9fff]+", LECTURE.read_text("utf-8")))
    glossary = (ROOT / "docs" / "glossary.md").read_text("utf-8")
    assert terms
    assert [term for term in terms if term not in glossary] == []


def test_students_get_no_answer_and_their_lecture_leaves_the_marks_alone(tmp_path):
    text = (edition(tmp_path / "class", "--student") / LECTURE.name).read_text("utf-8")
    assert "def my_response" in text
    assert "memory_and_shift" not in text
    assert "The answer is no" not in text

    (tmp_path / "room" / "Li").mkdir(parents=True)
    (tmp_path / "room" / "Li" / LECTURE.name).write_text(text, "utf-8")
    assert CliRunner().invoke(app, ["mark", str(tmp_path / "room")]).exit_code == 0
    marks = read_csv(tmp_path / "room" / "marks.csv").set_index("student").loc["Li"]
    assert list(marks.drop("notes")) == ["not found"] * 16 + [0]
    assert LECTURE.stem not in marks["notes"]


def showing(*bundles):
    outputs = [new_output("display_data", data) for data in bundles]
    return new_code_cell("show()", execution_count=1, outputs=outputs)


def encoded(form):
    Image.new("RGB", (8, 8)).save(picture := io.BytesIO(), form)
    return base64.b64encode(picture.getvalue()).decode()


def test_a_teachers_own_pictures_and_formulas_are_shown(tools, tmp_path, page):
    (tmp_path / "beside.png").write_bytes(base64.b64decode(encoded("png")))
    pasted = {"pasted.png": {"image/png": encoded("png")}}
    cells = [
        TITLE,
        showing({"image/svg+xml": '<svg width="8" height="8"><text>é</text></svg>'}),
        showing({"image/jpeg": encoded("jpeg"), "text/plain": "<Image>"}),
        showing({"text/latex": "$a<b$", "text/plain": "<Math>"}),
        showing({tools("build_slides").WIDGET: {}}, {"image/png": encoded("png")}),
        new_markdown_cell("![a](beside.png) ![b](attachment:pasted.png)", attachments=pasted),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "a.ipynb")
    tools("build_slides").build(tmp_path / "a.ipynb", tmp_path / "elsewhere" / "a.html")
    page.goto((tmp_path / "elsewhere" / "a.html").as_uri())
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth)") == [8] * 5
    page.wait_for_selector("section mjx-container")


def test_the_keys_are_on_screen_and_each_slide_prints_on_one_page(tools, tmp_path, page):
    tools("build_slides").build(LECTURE, tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    assert "S notes" in page.locator("#keys").inner_text()
    page.get_by_role("link", name="Print").click()
    page.wait_for_selector(".pdf-page")
    pages = re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))
    assert len(pages) == len(read(tmp_path / "a.html").select("section section"))


FAILED = new_output("error", ename="ValueError", evalue="", traceback=[])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([new_markdown_cell("# A lesson")], "Slide Type"),
        ([TITLE, new_code_cell("draw()")], "cell 2 .* has not been run"),
        ([TITLE, new_code_cell("draw()", execution_count=1, outputs=[FAILED])], "an error"),
        ([TITLE, showing({"application/pdf": "", "text/plain": "a"})], "shows application/pdf"),
    ],
)
def test_slides_that_would_lack_a_picture_are_not_made(tools, tmp_path, cells, cause):
    nbformat.write(new_notebook(cells=cells), tmp_path / "a.ipynb")
    with pytest.raises(SystemExit, match=cause):
        tools("build_slides").main([str(tmp_path / "a.ipynb"), "--out", str(tmp_path / "a.html")])
    assert not (tmp_path / "a.html").exists()


def test_a_missing_package_is_named(tools, tmp_path, monkeypatch):
    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(tools("build_slides"), "distribution", missing)
    with pytest.raises(
        SystemExit, match=r"pip install sphinx-revealjs==.* django-static-mathjax=="
    ):
        tools("build_slides").main(["--out", str(tmp_path / "a.html")])


def test_the_command_that_installs_them_has_the_versions_that_we_test(tools):
    command = tools("build_slides").INSTALL
    assert command in (ROOT / "docs" / "teaching.md").read_text("utf-8")
    assert set(command.split()[2:]) < set((ROOT / "requirements-site.txt").read_text().split())


def test_the_site_offers_the_slides_wherever_it_offers_the_lecture(tools, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in "notebooks", "docs":
        (source / folder).mkdir(parents=True)
    nbformat.write(new_notebook(cells=[TITLE]), source / "notebooks" / "09_a.ipynb")
    nbformat.write(new_notebook(cells=[new_markdown_cell("# B")]), source / "notebooks/10_b.ipynb")
    (source / "README.md").write_text("[a](notebooks/09_a.ipynb) [b](notebooks/10_b.ipynb)")
    (source / "docs" / "page.md").write_text("[a](../notebooks/09_a.ipynb)")
    tools("build_site").add_slides(source, site)

    (made,) = site.rglob("*.html")
    for page in "README.md", "docs/page.md", "notebooks/09_a.ipynb":
        links = re.findall(r'href=\\?"([^"\\]+)', (source / page).read_text("utf-8"))
        assert {((site / page).parent / link).resolve() for link in links} == {made.resolve()}
