"""The site's builder, on a project of a few pages. It needs requirements-site.txt."""

import ast
import base64
import importlib
import json
import math
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import dmoead_core as dm

pytest.importorskip("myst_nb", reason="needs `pip install -r requirements-site.txt`")
BeautifulSoup = pytest.importorskip("bs4").BeautifulSoup

pytestmark = pytest.mark.filterwarnings("ignore:.*is deprecated:PendingDeprecationWarning")

ROOT = Path(__file__).resolve().parents[2]
PNG = (ROOT / "figures" / "fig1_flow.png").read_bytes()
STRAYS = "marks.csv", "marks.md", "marks-feedback/Li.md", "notebooks/marks.csv", "figures/marks.md"
GLOSSARY = """# Glossary

| term | in the paper | meaning |
|---|---|---|
| hypervolume, HV | 超容量 | The volume that points dominate. |
| MOEA/D | – | It solves all subproblems at once. |
"""
DECOY = """# About MOEA/D and the hypervolume

Table 30 has 3 figures. We mention Table 3, and Table 3 again, with Fig. 5 and Fig. 1.

$$a = 1, \\qquad b = 2$$

$$\\left( a \\qquad b \\right)$$
"""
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
    (folder / "README.zh-CN.md").write_text(
        "# 首页\n\n基于记忆的算法。\n\n下载压缩包", encoding="utf-8"
    )
    (folder / "docs" / "new.md").write_text("# A new page\n\n## A part\n\n$x^2$ aardvark\n")
    (folder / "CHANGELOG.md").write_text("# Changelog\n")
    (folder / "LICENSE").write_text("MIT")
    (folder / "docs" / "install.md").write_text("# Installing\n")
    (folder / "docs" / "glossary.md").write_text(GLOSSARY, encoding="utf-8")
    (folder / "docs" / "about.md").write_text(DECOY)
    (folder / "figures" / "table3.md").write_text("Our means.\n\n| a |\n|---|\n| 1 |\n")
    (folder / "figures" / "table3.csv").write_text("a\n1\n")
    (folder / "figures" / "fig1_flow.pdf").write_text("the flow")
    (folder / "figures" / "README.md").write_text("# Figures\n\n[numbers](table2.csv)\n")
    (folder / "figures" / "table2.csv").write_text("a,b\n")
    (folder / "figures" / "fig1_flow.png").write_bytes(PNG)
    notebook = new_notebook(cells=[new_markdown_cell("# 07. New\n\n## Why, then?"), *cells])
    nbformat.write(notebook, folder / "notebooks" / "07_new.ipynb")
    return folder


@pytest.fixture(scope="module")
def site(builder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    links = "[a](docs/new.md#a-part) [b](notebooks/07_new.ipynb#Why,-then?) [c](figures)"
    links += " [the flow](figures/fig1_flow.png)\n\nGet the code, under the [MIT licence](LICENSE)."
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
    project = write_project(
        folder / "project", f"{links}\n\n![Steps](figures/fig1_flow.png)", cells
    )
    article = [
        new_markdown_cell("# 04. An article\n\n## Abstract"),
        new_code_cell("log()", outputs=[new_output("stream", text="Files go to a folder.")]),
        showing("abstract()", "text/markdown", "It holds."),
        new_markdown_cell("## Introduction"),
        picture('lab.save_figure(fig, "fig1_flow")'),
        new_markdown_cell("## Figs. 4 to 8"),
        code("only_in_code = 5"),
        new_markdown_cell(r"Five pictures follow, for each $\tau_T$."),
    ]
    nbformat.write(new_notebook(cells=article), project / "notebooks" / "04_article.ipynb")
    report = new_notebook(cells=[new_markdown_cell("# 25. Does it hold? A replication")])
    nbformat.write(report, project / "notebooks" / "25_replication_report.ipynb")
    for name in STRAYS:
        (project / name).parent.mkdir(exist_ok=True)
        (project / name).write_text("# Li has 3 marks")
    assert builder.build(project, folder / "site")
    return folder / "site"


def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def test_pages_are_found_by_rule_and_can_be_searched(site):
    sidebar = {link["href"] for link in read(site / "index.html").select(".bd-docs-nav a")}
    pages = "notebooks/07_new", "docs/new", "figures/README", "README.zh-CN", "api", "CHANGELOG"
    assert {f"{page}.html" for page in pages} <= sidebar
    assert "aardvark" in (site / "searchindex.js").read_text(encoding="utf-8")


def test_the_sidebar_opens_with_the_report_and_the_results(site):
    links = read(site / "index.html").select(".bd-docs-nav a")
    assert [link["href"] for link in links[:2]] == [
        "notebooks/25_replication_report.html",
        "figures/README.html",
    ]


@pytest.mark.parametrize(
    ("name", "title", "short"),
    [
        ("01_a.md", "01. Decomposition: how can it work?", "01. Decomposition"),
        ("26_a.md", "26. What if? Ask the paper", "26. What if?"),
        ("40_ablation.md", "40. What makes dMOEAD-M work: which part?", "40. Ablation"),
        ("own_algorithm.md", "How to write an algorithm of your own", "Own algorithm"),
    ],
)
def test_the_sidebars_titles_are_short(builder, tmp_path, name, title, short):
    (tmp_path / name).write_text(f"# {title}\n\nText.")
    assert builder.pages.sidebar.short_title(tmp_path / name) == short


def test_the_sidebar_shows_the_current_page_after_any_other(site, page):
    page.set_viewport_size({"width": 1366, "height": 300})
    for name in "notebooks/25_replication_report", "CHANGELOG", "figures/README":
        page.goto((site / f"{name}.html").as_uri())
        entry = page.locator(".bd-docs-nav a.current").bounding_box()
        assert 0 <= entry["y"] <= 300 - entry["height"]


def test_two_sliders_can_be_set_together(site, page):
    page.goto((site / "notebooks" / "07_new.html").as_uri())
    for slider, place in zip(page.locator(".sliders input").all(), "21", strict=True):
        slider.fill(place)
    assert page.locator(".sliders output").all_inner_texts() == ["3", "y"]
    assert page.locator(".sliders img").get_attribute("src").endswith("/2-1.png")


def test_all_sliders_of_lesson_06_combine(builder):
    cells = nbformat.read(ROOT / "notebooks" / "06_metrics.ipynb", 4).cells
    call = ast.parse(cells[builder.slider_frames.main_slider(cells)].source).body[-1].value
    sizes = [len(ast.literal_eval(choice.value)[0]) for choice in call.keywords]
    assert len(builder.slider_frames.positions(sizes, [0] * len(sizes))) == math.prod(sizes) > 1


@pytest.mark.parametrize("name", ["README.md", "README.zh-CN.md"])
def test_the_answer_the_report_and_the_commands_stand_above_the_picture(builder, name):
    above = (ROOT / name).read_text("utf-8").partition("![")[0]
    for part in "**", "25_replication_report", "run.py reproduce", "run.py test":
        assert part in above
    assert any(words in above for words in builder.pages.CODE_LINKS)


def test_every_exported_name_is_described(site):
    page = read(site / "api.html")
    assert [name for name in dm.__all__ if not page.find(id=f"dmoead_core.{name}")] == []
    fields = [name.text for name in page.select(".field-list li > p > strong:first-child")]
    assert {"theta", "rgd", "feasible", "problem, algorithm"} <= set(fields)
    names = ", ".join(fields).split(", ")
    assert [name for name in names if not name.lstrip("*").isidentifier()] == []
    assert " -- " not in page.article.text


def test_the_reference_opens_with_track_and_problem(site):
    names = [entry["id"] for entry in read(site / "api.html").select("section > dl.py > dt")]
    assert names[:2] == ["dmoead_core.track", "dmoead_core.Problem"]
    assert len(names) == len(set(names))


def search(site, query):
    """Run the site's own scripts, as its search page does."""
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    files = "_static/searchtools.js", "_static/language_data.js", "searchindex.js"
    script = [
        "var window = globalThis, document = { addEventListener() {} };",
        *((site / name).read_text(encoding="utf-8") for name in files),
        f"console.log(JSON.stringify(search({json.dumps(query)})));",
    ]
    return json.loads(subprocess.check_output(["node"], input="\n".join(script), encoding="utf-8"))


@pytest.mark.parametrize(
    ("query", "page", "excerpt"),
    [
        ("Table 3", "figures/table3", "Our means."),
        ("table3", "figures/table3", "Our means."),
        ("Fig. 5", "notebooks/04_article", "Five pictures follow, for each τ_T."),
        ("figure 8", "notebooks/04_article", "Five pictures follow, for each τ_T."),
        ("only_in_code", "notebooks/04_article", "Five pictures follow, for each τ_T."),
        ("MOEA/D", "docs/glossary", "It solves all subproblems at once."),
        ("hypervolumes", "docs/glossary", "The volume that points dominate."),
        ("超容量", "docs/glossary", "The volume that points dominate."),
        ("记忆", "README.zh-CN", "基于记忆的算法。"),
        ("licence", "README", "Get the code, under the MIT licence."),
        ("dm.rgd", "api", dm.rgd.__doc__.splitlines()[0]),
    ],
)
def test_a_search_puts_the_page_that_is_meant_first_and_quotes_prose(site, query, page, excerpt):
    first = search(site, query)[0]
    path, anchor = first["address"].split("#")
    assert (path, first["excerpt"]) == (f"{page}.html", excerpt)
    assert read(site / path).find(id=anchor)


@pytest.mark.parametrize("query", ["Fig. 99", "(", "zebra"])
def test_a_search_may_find_nothing(site, query):
    assert search(site, query) == []


def test_a_search_gives_away_no_answer(site):
    assert "It is forty." not in [result["excerpt"] for result in search(site, "forty")]


@pytest.mark.parametrize(
    ("page", "place", "content"),
    [
        ("figures/table3.html", "div.download", "a\n1\n"),
        ("index.html", "div.download", "the flow"),
        ("notebooks/04_article.html", "details.download", "the flow"),
        ("notebooks/04_article.html", ".cell + div.download", "the flow"),
    ],
)
def test_a_page_offers_the_file_of_what_it_shows(site, page, place, content):
    link = read(site / page).select_one(f"{place} a")
    assert ((site / page).parent / link["href"]).read_text() == content


def test_a_table_without_a_file_is_not_offered(site):
    assert not read(site / "notebooks" / "07_new.html").select("a[href^='data:'], a[href$='.csv']")


def test_a_table_with_levels_keeps_each_entry_under_its_heading(builder):
    index = pd.MultiIndex.from_product([["FDA1"], [5, 10]], names=["problem", "n_t"])
    columns = pd.MultiIndex.from_product([["rGD"], ["ours", "printed"]], names=["score", None])
    table = BeautifulSoup(pd.DataFrame([[1, 2], [3, 4]], index, columns).to_html(), "html.parser")
    head, last = ["problem", "n_t", "rGD, ours", "rGD, printed"], ["FDA1", "10", "3", "4"]
    builder.pages.tables.label_entries(table)
    cells = table.select("tbody tr")[-1].select("th, td")
    assert {cell["data-label"]: cell.text for cell in cells} == dict(zip(head, last, strict=True))


def test_the_site_carries_the_project_as_it_was(site):
    assert read(site / "index.html").select("article a[href='get_the_code.html']")
    link = read(site / "get_the_code.html").select_one("article a.download")
    assert read(site / "README.zh-CN.html").select_one("article a.download")["href"] == link["href"]
    with zipfile.ZipFile(site / link["href"]) as archive:
        for name in "README.md", "notebooks/07_new.ipynb":
            assert archive.read(f"dmoead/{name}") == (site.parent / "project" / name).read_bytes()


def test_without_git_a_stray_file_is_neither_packed_nor_shown(site):
    with zipfile.ZipFile(next(site.rglob("dmoead.zip"))) as archive:
        assert [name for name in archive.namelist() if "marks" in name] == []
    assert list(site.rglob("marks*")) == []


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_file_that_git_does_not_track_is_neither_packed_nor_shown(builder, tmp_path):
    project = write_project(tmp_path / "project", "", [])
    for command in ["init", "--quiet"], ["add", "README.md"]:
        subprocess.run(["git", *command], cwd=project, check=True)
    builder.project_files.copy_and_pack(project, tmp_path / "source")
    with zipfile.ZipFile(tmp_path / "source" / "dmoead.zip") as archive:
        assert archive.namelist() == ["dmoead/README.md"]
    assert {path.name for path in (tmp_path / "source").iterdir()} == {"README.md", "dmoead.zip"}


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_without_git_no_file_of_the_project_is_left_out(builder):
    files = builder.project_files
    assert set(filter(Path.is_file, files.tracked(ROOT))) - set(files.known(ROOT)) == set()


def test_no_log_stands_between_an_abstract_and_the_introduction(site):
    text = read(site / "notebooks" / "04_article.html").article.text
    assert text.index("It holds.") < text.index("Introduction") < text.index("Files go to")


def test_a_page_declares_its_language_and_its_icon(site):
    for name, language in ("index", "en"), ("README.zh-CN", "zh-CN"):
        page = read(site / f"{name}.html")
        assert page.html["lang"] == language
        assert (site / page.select_one("link[rel~=icon]")["href"]).is_file()


def test_only_whole_equations_are_parted(site):
    blocks = read(site / "docs" / "about.html").select("div.math")
    assert [block.text.count(r"\[") for block in blocks] == [2, 1]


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
    assert page.select(".captioned img[alt='A picture of five steps']")
    assert page.select(".captioned > .caption-of-figure:last-child")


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
    found = builder.slider_frames.positions([20, 20], [3, 4])
    assert set(found) == {(k, 4) for k in range(20)} | {(3, k) for k in range(20)}


def test_a_paired_slider_combines_with_each_of_the_others(builder):
    found = builder.slider_frames.positions([3, 20, 20], [0, 3, 4], paired=True)
    assert {(2, 9, 4), (2, 3, 9)} < set(found)
    assert len(found) == 3 * 39


def test_a_page_offers_its_notebook_and_describes_its_pictures(site):
    page = read(site / "notebooks" / "07_new.html")
    notebook = site / "notebooks" / page.select_one("div.download a")["href"]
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
