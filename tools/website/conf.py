"""Sphinx's settings for the site."""

import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.application import Sphinx

from website import downloads, search, tables

project = html_title = "dMOEAD-M"
author = "the dmoead-core maintainers"
root_doc = "README"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = [
    "README*.md",
    "CHANGELOG.md",
    "get_the_code.md",
    "api.rst",
    "docs/*.md",
    "figures/*.md",
    "notebooks/*.ipynb",
]
# Any other warning fails the build.
suppress_warnings = ["myst.header", "misc.highlighting_failure", "toc.not_included"]

# Read Markdown as GitHub and Jupyter do, and show the outputs that were committed.
myst_enable_extensions = ["amsmath", "dollarmath", "strikethrough"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
smartquotes = False  # it would turn a flag's two hyphens into a dash

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Sphinx's own fields take one name each, and read "t, rgd, hvr" as a type and a name.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "sphinx_book_theme"
html_theme_options = {
    "navbar_persistent": [],  # or a second, hidden header takes over the phone's menu button
    "use_download_button": False,
    "use_fullscreen_button": False,
}
html_context = {"default_mode": "light"}  # as the pictures are
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_favicon = "static/icon.svg"
html_static_path = ["static"]
html_css_files = ["site.css", "print.css"]
html_js_files = ["sidebar.js", "sliders.js", "tables.js"]
mathjax_path = "mathjax.js"
mathjax3_config = {"options": {"enableMenu": False}}  # its items would load more scripts


def keep_sentences(*arguments: Any) -> None:
    """Keep a docstring's sentences from being read as a parameter, or as a lettered list."""
    lines = arguments[-1]
    text = re.sub(r"(\n    .*\n\n)(?=[A-Z]\w* [^:\n]*\n(?![- ]))", r"\1\n", "\n".join(lines))
    lines[:] = re.sub(r"(?m)^(    [A-Za-z])\. ", r"\1\\. ", text).split("\n")


def mark_terms(app: Sphinx, page: nodes.document) -> None:
    """Give each term of the glossary an anchor, which makes it an entry of the search."""
    if app.env.docname == "docs/glossary":
        for table in page.findall(nodes.tgroup):
            if table.next_node(nodes.row)[-1].astext() == "meaning":
                for row in table.next_node(nodes.tbody).findall(nodes.row):
                    row["ids"].append(f"term-{app.env.new_serialno('term')}")


def mark_captions(app: Sphinx, page: nodes.document) -> None:
    """Mark each paragraph that opens like "Table 1.", so that print.css can keep it in place."""
    for paragraph in page.findall(nodes.paragraph):
        if caption := re.match(r"(Table|Figure|Fig\.) [A-Z\d]+[.:]\s", paragraph.astext()):
            kind = "table" if caption[1] == "Table" else "figure"
            paragraph["classes"].append(f"caption-of-{kind}")


def split_equations(block: Tag) -> None:
    """Part equations that share a line, so that a phone can set them below each other."""
    parts = block.text.split(r"\qquad")
    pairs = ("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")
    whole = all(part.count(left) == part.count(right) for part in parts for left, right in pairs)
    if len(parts) > 1 and whole and r"\tag" not in block.text and not block.select("*"):
        block.string = r"\]\[".join(parts)
        block["class"] = " ".join([*block.get_attribute_list("class"), "several"])


def join_captions(page: BeautifulSoup) -> None:
    """Put each caption into one box with the picture above it, which print.css lets float."""
    for caption in page.select(".caption-of-figure"):
        above = caption.find_previous_siblings(limit=2)[::-1]
        parts = (
            above if above and "download" in above[-1].get_attribute_list("class") else above[-1:]
        )
        if parts and parts[0].select("img"):
            caption.wrap(page.new_tag("div", attrs={"class": "captioned"}))
            caption.insert_before(*parts)


def finish_page(app: Sphinx, name: str, template: str, context: dict[str, Any], *_: Any) -> None:
    if name.startswith("README."):
        context["language"] = name.removeprefix("README.")
    if "body" in context:
        page = BeautifulSoup(context["body"], "html.parser")
        join_captions(page)
        downloads.link_pictures(page)
        for table in page.select("table"):
            tables.label_entries(table)
        for block in page.select("div.math"):
            split_equations(block)
        for field in page.select(".field-list p"):  # Sphinx leaves this dash to smart quotes
            if text := field.find(string=re.compile(" -- ")):
                text.replace_with(text.replace(" -- ", " \N{EN DASH} ", 1))
        context["body"] = str(page)


def index_pages(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        search.write_index(Path(app.outdir), sorted(app.env.found_docs))


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", keep_sentences, priority=100)  # before napoleon
    app.connect("doctree-read", mark_captions)
    app.connect("doctree-read", mark_terms)
    app.connect("html-page-context", finish_page)
    app.connect("build-finished", index_pages)
