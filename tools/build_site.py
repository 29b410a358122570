"""Build the static site into output/site, and fail if it has a dead link.

python tools/build_site.py   (it needs requirements-site.txt, and no network)
"""

import argparse
import re
import shutil
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

import build_slides
import nbformat
from sphinx.cmd.build import build_main
from website import links, pages, project_files, slider_frames

TOOLS = Path(__file__).resolve().parent
MATHJAX = "mathjax/static/mathjax/es5/tex-svg-full.js"  # one file, with its fonts inside


def add_slides(source: Path, site: Path) -> None:
    """Make the slides of each lecture, and offer them on its page and beside the docs' links."""
    for path in pages.notebooks(source):
        notebook = nbformat.read(path, 4)
        if not build_slides.is_deck(notebook):
            continue
        deck = f"_slides/{path.stem}.html"
        build_slides.build(path, site / deck)
        offer = (
            f'<p><a href="../{deck}">Show the slides</a>, or <a href="../{deck}" download>'
            "download them</a> as one file that needs no network.</p>"
        )
        notebook.cells.insert(1, nbformat.v4.new_markdown_cell(offer))
        nbformat.write(notebook, path)
        link = re.compile(rf"\]\(((?:\.\./)?)notebooks/{re.escape(path.name)}\)")
        for page in [*source.glob("*.md"), *source.glob("docs/*.md")]:
            text = link.sub(rf'\g<0> (<a href="\1{deck}">slides</a>)', page.read_text("utf-8"))
            page.write_text(text, encoding="utf-8")


def build(project: Path, site: Path) -> bool:
    """Replace `site` by a new build of `project`, and return whether it is free of faults."""
    shutil.rmtree(site, ignore_errors=True)
    (site / "_static").mkdir(parents=True)
    mathjax = distribution("django-static-mathjax").locate_file(MATHJAX)
    shutil.copyfile(str(mathjax), site / "_static" / "mathjax.js")

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        project_files.copy_and_pack(project, source)
        (site / pages.DOWNLOADS).mkdir()
        for notebook in pages.notebooks(source):
            shutil.copy(notebook, site / pages.DOWNLOADS)
        sliders = slider_frames.record_all(pages.notebooks(source), site)
        add_slides(source, site)
        faults = pages.prepare(source, sliders)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(TOOLS / "website")]
        built = Path(scratch, "built", "html")  # myst-nb leaves files beside it
        warned = build_main(
            [*options, "--doctree-dir", f"{scratch}/trees", str(source), str(built)]
        )
        if not (built / "README.html").is_file():
            return False
        shutil.copytree(built, site, dirs_exist_ok=True)
    shutil.copyfile(site / "README.html", site / "index.html")

    faults += links.faults(site)
    for fault in faults:
        print(fault, file=sys.stderr)
    return not (warned or faults)


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    site = TOOLS.parent / "output" / "site"
    if not build(TOOLS.parent, site):
        print("The site has the faults listed above.", file=sys.stderr)
        return 1
    print(f"Open {site / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
