"""Sphinx's settings for the site."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

project = html_title = "dMOEAD-M"
author = "the dmoead-core maintainers"
root_doc = "README"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README*.md", "api.rst", "docs/*.md", "figures/*.md", "notebooks/*.ipynb"]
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
napoleon_use_ivar = True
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
html_static_path = ["static"]
html_css_files = ["site.css", "print.css"]
html_js_files = ["sliders.js"]
mathjax_path = "mathjax.js"
mathjax3_config = {"options": {"enableMenu": False}}  # its items would load more scripts


def keep_sentences(*arguments: Any) -> None:
    """Keep a docstring's sentences from being read as a parameter, or as a lettered list."""
    lines = arguments[-1]
    text = re.sub(r"(\n    .*\n\n)(?=[A-Z]\w* [^:\n]*\n(?![- ]))", r"\1\n", "\n".join(lines))
    lines[:] = re.sub(r"(?m)^(    [A-Za-z])\. ", r"\1\\. ", text).split("\n")


class SearchWithChinese(SearchEnglish):
    """Chinese has no spaces, so index each character and each pair of them as a word.

    Sphinx's search finds a longer string inside a word by itself.
    """

    def split(self, input: str) -> list[str]:
        characters = re.findall(r"[\u4e00-\u9fff]", input)
        pairs = re.findall(r"(?=([\u4e00-\u9fff]{2}))", input)
        return [*super().split(input), *characters, *pairs]


def mark_captions(app: Sphinx, page: nodes.document) -> None:
    """Mark each paragraph that opens like "Table 1.", so that print.css can keep it in place."""
    for paragraph in page.findall(nodes.paragraph):
        if caption := re.match(r"(Table|Figure|Fig\.) \d+[.:]\s", paragraph.astext()):
            kind = "table" if caption[1] == "Table" else "figure"
            paragraph["classes"].append(f"caption-of-{kind}")


def setup(app: Sphinx) -> None:
    app.add_search_language(SearchWithChinese)
    app.connect("doctree-read", mark_captions)
    app.connect("autodoc-process-docstring", keep_sentences, priority=100)  # before napoleon
