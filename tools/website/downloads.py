"""What a reader can take away: the files that the notebooks write."""

import re
from pathlib import Path

from bs4 import BeautifulSoup

from dmoead_core.companion.reproduction.gallery import CAPTIONS

FORMATS = {".csv": "CSV", ".pdf": "PDF", ".tex": "LaTeX"}


def links(source: Path, stem: str) -> str:
    """Return Markdown links to the files in figures/ that are called `stem`."""
    return " · ".join(
        f"[{name}](/figures/{stem}{suffix})"
        for suffix, name in FORMATS.items()
        if (source / "figures" / f"{stem}{suffix}").is_file()
    )


def offer(source: Path, stem: str) -> str:
    """Return a line that offers those files, if there are any."""
    found = links(source, stem)
    return f'\n\n<div class="download">\n\nDownload: {found}\n\n</div>\n\n' if found else ""


def offer_below_pictures(source: Path, markdown: str) -> str:
    """Follow each picture from figures/ that stands on a line of its own with its files."""
    picture = r"(?m)^!\[.*\]\((?:\.\./)?figures/([\w-]+)\.png\)$"
    return re.sub(picture, lambda found: found[0] + offer(source, found[1]), markdown)


def made_by(source: Path, notebook: Path) -> str:
    """Return a fold that lists the files of a notebook, if figures/ has any."""
    items = "".join(
        f"- {caption['title']}: {found}\n"
        for stem, caption in CAPTIONS.items()
        if notebook.name.startswith(f"{caption['notebook']}_") and (found := links(source, stem))
    )
    summary = "<summary>Download its tables and figures (CSV, PDF)</summary>"
    return f'<details class="download">{summary}\n\n{items}\n</details>' if items else ""


def link_pictures(page: BeautifulSoup) -> None:
    """Let a click open a picture at its full size, since a phone shows it small."""
    for picture in page.select("img:not(a img, .sliders img)"):
        picture.wrap(page.new_tag("a", href=str(picture["src"]), title="Open at full size"))
