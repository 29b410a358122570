"""What a reader can take away: the project, a page's files, and each picture and table."""

import csv
import io
import re
import subprocess
import zipfile
from pathlib import Path
from urllib.parse import quote

from bs4 import BeautifulSoup, Tag

from dmoead_core.companion.reproduction.gallery import CAPTIONS

from . import tables

ARCHIVE = "dmoead"
FORMATS = {".csv": "CSV", ".pdf": "PDF", ".tex": "LaTeX"}


def write_archive(project: Path, source: Path) -> None:
    """Pack the files that git tracks, lest a stray one be published; without git, all `source`."""
    if (project / ".git").exists():
        listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=project, encoding="utf-8")
        names = listed.split("\0")
    else:
        names = [path.relative_to(source).as_posix() for path in sorted(source.rglob("*"))]
    target = source / f"{ARCHIVE}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name in names:
            if (project / name).is_file():
                archive.write(project / name, f"{ARCHIVE}/{name}")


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


def offer_tables(page: BeautifulSoup, name: str) -> None:
    """Follow each table that a cell shows with its CSV, since not every one has a file."""
    for number, table in enumerate(page.select(".cell_output table"), start=1):
        line = page.new_tag("p", attrs={"class": "download"})
        address = "data:text/csv;charset=utf-8," + quote(as_csv(table))
        file_name = f"{name}_shown_{number}.csv"
        line.append(page.new_tag("a", href=address, download=file_name, string="CSV, as shown"))
        (table.find_parent(class_="pst-scrollable-table-container") or table).insert_after(line)


def as_csv(table: Tag) -> str:
    text = io.StringIO()
    body = ([tables.text_of(cell) for cell in row] for row in tables.grid(table, "tbody"))
    csv.writer(text).writerows([tables.headings(table), *body])
    return text.getvalue()
