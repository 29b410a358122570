"""The site's sidebar: the report and the results first, and every page under a short title."""

import itertools
import re
from pathlib import Path

import nbformat

# By the first digit of a notebook's number.
PARTS = {
    "0": "Lessons",
    "1": "The test problems",
    "2": "The replication",
    "3": "Problems of your own",
    "4": "Beyond the paper",
}
FIRST = {
    "notebooks/25_replication_report.ipynb": "The replication report",
    "figures/README.md": "Tables and figures",
    "get_the_code.md": "Get and run the code",
    "README.zh-CN.md": "中文",
}
LAST = {"api.rst": "Reference", "CHANGELOG.md": "Changelog"}
LONGEST_TITLE = 26  # characters, which fill a line of the sidebar


def contents(source: Path) -> str:
    """Return the hidden tables of contents from which the theme makes the sidebar."""
    notebooks = sorted(set(source.glob("notebooks/*.ipynb")) - {source / name for name in FIRST})
    parts = itertools.groupby(notebooks, lambda path: PARTS.get(path.name[0], "More"))
    sections = {"": FIRST}
    for caption, paths in parts:
        sections[caption] = {f"notebooks/{path.name}": short_title(path) for path in paths}
    manual = {f"docs/{path.name}": short_title(path) for path in sorted(source.glob("docs/*.md"))}
    sections["Manual"] = manual | LAST

    text = ""
    for caption, titles in sections.items():
        lines = [f"{title} <{name}>" for name, title in titles.items() if (source / name).is_file()]
        options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
        text += "\n".join(["\n\n```{toctree}", *options, "", *lines, "```\n"])
    return text


def short_title(page: Path) -> str:
    """Return a title up to its first colon, comma or question mark, or else the file's name."""
    if page.suffix == ".ipynb":
        text = nbformat.read(page, 4).cells[0].source
    else:
        text = page.read_text(encoding="utf-8")
    titles = re.findall(r"(?m)^# ([^:,?\n]+\??)", text)
    if titles and len(titles[0]) <= LONGEST_TITLE:
        return str(titles[0])
    number, name = re.findall(r"(?:(\d+)_)?(.+)", page.stem)[0]
    return f"{number}. " * bool(number) + str(name).replace("_", " ").capitalize()
