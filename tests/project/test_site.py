"""The site's builder, on a project of a few pages. It needs requirements-site.txt."""

import base64
import importlib
import json
import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import dmoead_core as dm

pytest.importorskip("myst_nb")
BeautifulSoup = pytest.importorskip("bs4").BeautifulSoup

pytestmark = pytest.mark.filterwarnings("ignore:.*is deprecated:PendingDeprecationWarning")

ROOT = Path(__file__).resolve().parents[2]
PNG = (ROOT / "figures" / "fig1_flow.png").read_bytes()
DRAW = """
import matplotlib.pyplot as plt
from dmoead_core.companion.teaching import sliders

def line(a, b=0):
    figure = plt.figure(figsize=(1, 1))
    figure.text(0.1, 0.5, f"{a} {b}")
    return figure
"""


@pytest.fixture(scope="module")
def builder():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "tools")
        yield importlib.import_module("build_site")


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def showing(source, kind, data):
    return new_code_cell(source, outputs=[new_output("display_data", {kind: data})])


def picture(source):
    return showing(source, "image/png", base64.b64encode(PNG).decode())


def write_project(folder, readme, cells):
    for name in "notebooks", "docs", "figures":
        (folder / name).mkdir(parents=True)
    (folder / "README.md").write_text(f"# Home\n\n{readme}\n")
    (folder / "README.zh-CN.md").write_text("# 首页\n\n基于记忆的算法\n", encoding="utf-8")
    (folder / "docs" / "new.md").write_text("# A new page\n\n## A part\n\n$x^2$ aardvark\n")
    (folder / "figures" / "README.md").write_text("# Figures\n\n[numbers](table.csv)\n")
    (folder / "figures" / "table.csv").write_text("a,b\n")
    (folder / "figures" / "fig1_flow.png").write_bytes(PNG)
    notebook = new_notebook(cells=[new_markdown_cell("# 07. New\n\n## Why, then?"), *cells])
    nbformat.write(notebook, folder / "notebooks" / "07_new.ipynb")
    return folder


@pytest.fixture(scope="module")
def site(builder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    links = "[a](docs/new.md#a-part) [b](notebooks/07_new.ipynb#Why,-then?) [c](figures)"
    links += " [the flow](figures/fig1_flow.png)"
    table = pd.DataFrame({"name": ["a", "b"], "p_holm": [0.5, None]})
    cells = [
        code(DRAW, "hide-input"),
        code("sliders(line, a=([7, 8], 7))"),
        code("assert not 'run for the site'", "check"),
        code("sliders(line, a=([1, 2, 3], 2), b=('xy', 'x'))", "main-slider"),
        code("worked_answer = 1", "solution"),
        new_markdown_cell("It is *forty*.", metadata={"tags": ["solution"]}),
        code("in_view = 1"),
        new_markdown_cell("**Table 1.** Two names.\n\nTable 1 has a gap."),
        showing("table", "text/html", table.to_html()),
        picture("# Draw five steps\nflow()"),
        new_markdown_cell("**Figure 1.** The steps."),
    ]
    assert builder.build(write_project(folder / "project", links, cells), folder / "site")
    return folder / "site"


def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def test_pages_are_found_by_rule_and_can_be_searched(site):
    sidebar = {link["href"] for link in read(site / "index.html").select(".bd-docs-nav a")}
    pages = "notebooks/07_new", "docs/new", "figures/README", "README.zh-CN", "api"
    assert {f"{page}.html" for page in pages} <= sidebar
    assert "aardvark" in (site / "searchindex.js").read_text(encoding="utf-8")


def test_every_exported_name_is_described(site):
    page = read(site / "api.html")
    assert [name for name in dm.__all__ if not page.find(id=f"dmoead_core.{name}")] == []
    parameters = [name.text for name in page.select(".field-list li > p > strong:first-child")]
    assert "theta" in parameters
    assert [name for name in parameters if not name.lstrip("*").isidentifier()] == []


def test_the_reference_opens_with_track_and_problem(site):
    names = [entry["id"] for entry in read(site / "api.html").select("section > dl.py > dt")]
    assert names[:2] == ["dmoead_core.track", "dmoead_core.Problem"]
    assert len(names) == len(set(names))


def test_a_chinese_word_is_found_inside_a_sentence(site):
    text = (site / "searchindex.js").read_text(encoding="utf-8")
    index = json.loads(text[text.index("{") : text.rindex("}") + 1])
    assert index["docnames"][index["terms"]["记忆"]] == "README.zh-CN"


def test_a_link_to_a_picture_opens_a_page_that_shows_it(site):
    page = read(site / read(site / "index.html").find("a", string="the flow")["href"])
    assert page.select_one("article img")["alt"].startswith("A flow chart")


def test_a_table_shows_no_nan_column_code_or_row_numbers(site):
    rows = read(site / "notebooks" / "07_new.html").select("table.dataframe tr")
    entries = [[entry.text for entry in row.select("th, td")] for row in rows]
    assert entries == [["name", "p (Holm)"], ["a", "0.5"], ["b", "\N{EN DASH}"]]


@pytest.mark.parametrize("index", [pd.Index([0, 1], name="seed"), [5, 10], ["a", "b"]])
def test_an_index_that_means_something_stays(builder, index):
    html = builder.pages.tables.tidy(pd.DataFrame({"x": [7, 8]}, index).to_html())
    assert len(BeautifulSoup(html, "html.parser").select("tbody th")) == 2


def test_a_markdown_table_gets_the_same_words_and_a_listing_does_not(builder):
    tidy = builder.pages.tables.tidy_markdown
    assert tidy(r"| p\_holm | nanny | nan |") == "| p (Holm) | nanny | \N{EN DASH} |"
    listing = "```python\n| p_holm\n```"
    assert tidy(listing) == listing


def test_captions_are_marked_for_print(site):
    page = read(site / "notebooks" / "07_new.html")
    assert [p.text for p in page.select(".caption-of-table")] == ["Table 1. Two names."]
    assert [p.text for p in page.select(".caption-of-figure")] == ["Figure 1. The steps."]


def test_a_picture_that_nothing_describes_is_a_fault(builder, tmp_path):
    project = write_project(tmp_path, "", [picture("# Draw five steps\nflow()"), picture("flow()")])
    (fault,) = builder.pages.prepare(project, {})
    assert "07_new.ipynb: the picture of cell 2 has no alt text" in fault


def test_there_is_one_menu_button(site):
    """The theme binds the first that it finds, so with two a phone has no menu."""
    assert len(read(site / "index.html").select("button.primary-toggle")) == 1


def test_drawing_checks_and_solutions_are_folded(site):
    page = read(site / "notebooks" / "07_new.html")
    folded = " ".join(fold.text for fold in page.select("article details:not([open])"))
    for words in "figsize", "run for the site", "worked_answer", "It is forty.":
        assert words in folded
    assert "in_view" in page.text
    assert "in_view" not in folded


def test_the_tagged_slider_has_a_different_frame_for_each_position(site):
    (box,) = read(site / "notebooks" / "07_new.html").select(".sliders")
    assert [output.text for output in box.select("output")] == ["2", "x"]
    assert box.img["src"].endswith("/1-0.png")
    frames = re.findall(r"\.\./(\S+\.png)", box["data-frames"])
    assert len({(site / frame).read_bytes() for frame in frames}) == 6


def test_without_a_tag_the_first_slider_is_the_main_one(builder):
    cells = [code(DRAW), code("sliders(line, a=([1], 1))"), code("sliders(line, a=([2], 2))")]
    assert builder.slider_frames.main_slider(cells) == 1
    assert builder.slider_frames.main_slider(cells[:1]) is None


def test_many_combinations_move_one_slider_at_a_time(builder):
    found = builder.slider_frames.positions([10, 10], [3, 4])
    assert set(found) == {(k, 4) for k in range(10)} | {(3, k) for k in range(10)}


def test_a_paired_slider_combines_with_each_of_the_others(builder):
    found = builder.slider_frames.positions([3, 10, 10], [0, 3, 4], paired=True)
    assert {(2, 9, 4), (2, 3, 9)} < set(found)
    assert len(found) == 3 * 19


def test_a_page_offers_its_notebook_and_describes_its_pictures(site):
    page = read(site / "notebooks" / "07_new.html")
    notebook = site / "notebooks" / page.select_one("p.download a")["href"]
    assert nbformat.read(notebook, 4).cells
    assert not [image for image in page.select("article img") if ".png" in image["alt"]]
    assert page.find("img", alt="A picture of five steps")


@pytest.mark.parametrize("link", ["docs/gone.md", "docs/new.md#no-part"])
def test_a_dead_link_or_anchor_fails_the_build(builder, tmp_path, capsys, link):
    project = write_project(tmp_path / "project", f"[link]({link})", [])
    assert not builder.build(project, tmp_path / "site")
    assert link.split("#")[-1] in capsys.readouterr().err


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ('<a href="gone.html">', "dead link"),
        ('<img src="gone.png">', "dead link"),
        ('<a href="../outside.html">', "dead link"),
        ('<a href="#gone">', "dead anchor"),
        ('<script src="https://example.org/a.js"></script>', "needs the network"),
        ('<a id="here" href="a.html#here"><a href="https://example.org">', None),
    ],
)
def test_faults_of_plain_html(builder, tmp_path, html, fault):
    (tmp_path / "outside.html").touch()
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "a.html").write_text(html)
    found = builder.links.faults(tmp_path / "site")
    assert [fault in line for line in found] == ([True] if fault else [])


def test_the_sites_pins_agree_with_the_projects():
    ours, theirs = (
        dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / name).read_text(), re.MULTILINE))
        for name in ("requirements-site.txt", "requirements.txt")
    )
    assert "sphinx" in ours
    assert {name: theirs.get(name, version) for name, version in ours.items()} == ours
