"""The index page of a folder of tables and figures."""

from __future__ import annotations

import re
import tomllib
from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

from ...files import markdown_text, write_atomically

MARK = "<!-- Written by `dmoead reproduce`; edits will be lost. -->"
TERMS = (
    "A *cell* is one problem at one speed and size of change. *rGD* is the mean distance from the "
    "true front to the population, so lower is better. *HVR* is the share of the front's "
    "hypervolume that the population covers. *Printed* numbers are Liu and Zeng's."
)
CAPTIONS = tomllib.loads(Path(__file__).with_name("captions.toml").read_text(encoding="utf-8"))
PICTURES = (".png", ".gif")
LINKS = {".md": "Markdown", ".pdf": "PDF", ".csv": "CSV", ".tex": "LaTeX"}
PAGE_NAMES = ("README.md", "tables_and_figures.md")
# The first pattern that a file's name matches gives its section.
SECTIONS = {
    r"table\d": "The paper's tables",
    r"fig\d": "The paper's figures",
    "extra_": "Replication follow-ups",
    "beyond_": "Not from the paper",
    "": "Other files",
}


def write_index(folder: Path) -> Path:
    """Write a page that shows every figure in `folder` and links every table; return its path.

    The page is README.md, unless someone else's README.md is there.
    """
    items: dict[str, list[Path]] = defaultdict(list)
    for path in folder.iterdir():
        if path.suffix in (*PICTURES, *LINKS) and path.name not in PAGE_NAMES:
            items[path.stem].append(path)
    sections: dict[str, list[str]] = {heading: [] for heading in SECTIONS.values()}
    others = sorted(items.keys() - CAPTIONS.keys())
    for stem in [*(stem for stem in CAPTIONS if stem in items), *others]:
        heading = next(name for pattern, name in SECTIONS.items() if re.match(pattern, stem))
        sections[heading].append(_entry(stem, items[stem]))

    blocks = [MARK, "# Tables and figures", TERMS]
    for heading, entries in sections.items():
        blocks += [f"## {heading}", *entries] if entries else []
    page = folder / PAGE_NAMES[0]
    if page.exists() and not page.read_bytes().startswith(MARK.encode()):
        page = folder / PAGE_NAMES[1]
    write_atomically(page, "\n\n".join(blocks).encode() + b"\n")
    return page


def _entry(stem: str, paths: list[Path]) -> str:
    caption = CAPTIONS.get(stem, {})
    title = markdown_text(caption.get("title") or stem.replace("_", " "))
    alt = markdown_text(caption.get("alt", "")) or title
    address = {path.suffix: quote(path.name) for path in paths}
    links = [f"[{name}]({address[suffix]})" for suffix, name in LINKS.items() if suffix in address]
    best = next(address[suffix] for suffix in (*PICTURES, *LINKS) if suffix in address)
    blocks = [" · ".join([f"**[{title}]({best})**", *links])]
    if caption:
        blocks.append(f"{markdown_text(caption['shows'])} Made by notebook {caption['notebook']}.")
    blocks += [f"![{alt}]({address[suffix]})" for suffix in PICTURES if suffix in address]
    return "\n\n".join(blocks)
