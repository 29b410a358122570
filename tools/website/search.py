"""Index the built pages by section, for `static/searchtools.js`.

Sphinx's own search drops numbers and knows no phrases, so it cannot find "Table 3". Its excerpts
show code, and need a web server.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag

from dmoead_core.companion.reproduction.gallery import CAPTIONS

from .tables import text_of

# A section, a name in the reference, or a term of the glossary.
ENTRIES = "section[id], dl.py:has(> dt[id]), tr[id]"
LEFT_OUT = "script, style, div.math, .headerlink, :is(div, details).download, .still, .sliders"
PROSE = "p:not(details p)"  # what is folded would give away an exercise
SENTENCE = re.compile(r"[.?!:。：][)\"]?$")  # what ends otherwise is a label or a table's entry
PICTURE_TITLES = {each["alt"]: each["title"] for each in CAPTIONS.values() if "alt" in each}


def write_index(site: Path, pages: list[str]) -> None:
    """Replace Sphinx's index of `pages`, which are named without their ending."""
    index = [entry for page in pages for entry in entries(site, f"{page}.html")]
    text = json.dumps(index, ensure_ascii=False, separators=(",", ":"))
    (site / "searchindex.js").write_text(f"const SEARCH_INDEX = {text};\n", encoding="utf-8")


def entries(site: Path, page: str) -> Iterator[dict[str, Any]]:
    html = (site / page).read_text(encoding="utf-8")
    article = BeautifulSoup(html[html.index("<article") : html.rindex("</article>")], "html.parser")
    for part in article.select(LEFT_OUT):
        part.extract()
    if page == "figures/README.html":  # a title and its links stand above each description
        for label in article.select("p:has(> strong:first-child):has(+ p)"):
            description = label.find_next_siblings("p", limit=1)[0]
            description.insert(0, f"{label.extract().select('strong')[0].text}. ")
    title = text_of(article.h1) if article.h1 else page
    # Each is taken out of the one around it, so that no text is indexed twice.
    parts = [part.extract() for part in article.select(ENTRIES)]
    for part in parts:
        anchor, names = identify(part)
        paragraphs = map(text_of, part.select("td:last-child" if part.name == "tr" else PROSE))
        prose = [text for text in paragraphs if SENTENCE.search(text)]
        words = set(re.findall(r"[^\W\d]\w*", part.get_text(" ")))
        others = words.difference(re.findall(r"\w+", " ".join(prose)))
        yield {
            "page": page,
            "title": title,
            "anchor": anchor,
            "names": names,
            "defines": part.name != "section",
            "prose": prose,
            "others": " ".join(sorted(others)),  # the words of its code and tables
        }


def identify(part: Tag) -> tuple[str, list[str]]:
    """Return an entry's anchor, and what it is called; the first name is the one to show."""
    if part.name == "dl":
        path = str(part.select("dt")[0]["id"])
        name = path.removeprefix("dmoead_core.")
        return path, [name, f"dm.{name}", name.split(".")[-1]]
    if part.name == "tr":
        cells = [text_of(cell) for cell in part.select("td")[:-1]]
        return str(part["id"]), [cells[0], *", ".join(cells).split(", ")]
    heading = text_of(part.select("h1, h2, h3, h4, h5, h6")[0])
    pictures = [PICTURE_TITLES.get(str(picture.get("alt"))) for picture in part.select("img")]
    titles = [heading, *filter(None, pictures)]
    # "20. Table 3: a question?" is also called "Table 3".
    return str(part["id"]), [*titles, *(re.sub(r"^\d+\. |: .*", "", each) for each in titles)]
