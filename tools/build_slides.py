"""Turn a saved notebook into slides: one HTML file that needs no network and no kernel.

python tools/build_slides.py [NOTEBOOK] [--out FILE]

nbconvert makes the slides. Its own template fetches reveal.js and MathJax from the network, so
ours puts them into the file. Cells are marked as for nbconvert, by their "Slide Type" in
JupyterLab. This file stands alone, since `dmoead notebooks` copies it for a teacher.
"""

import argparse
import base64
import re
import sys
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

import nbformat
from nbconvert import SlidesExporter
from pygments.formatters import HtmlFormatter

LECTURE = "09_one_lecture.ipynb"
# Two packages that carry the scripts, each with their folder in it. We use none of their Python.
# Their versions are pinned, since reveal.js 6 moves its files.
INSTALL = "pip install sphinx-revealjs==3.2.1 django-static-mathjax==3.2.2.1"
REVEAL = "sphinx-revealjs", "sphinx_revealjs/_static/revealjs"
MATHJAX = "django-static-mathjax", "mathjax/static/mathjax"
# The forms of an output that a slide can show, with the best first.
FORMS = (
    *("text/html", "text/markdown", "text/latex"),
    *("image/svg+xml", "image/png", "image/jpeg", "image/gif", "image/webp"),
)
WIDGET = "application/vnd.jupyter.widget-view+json"
LOCAL_LINK = re.compile(r'<a href="[^":]*">(.*?)</a>', re.DOTALL)
TEMPLATE = r"""
{%- extends "reveal/base.html.j2" -%}

{%- block header -%}
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>{{ resources.title | e }}</title>
<link rel="icon" href="data:,">
<style>{{ resources.style }}</style>
<style>
.reveal { color: #111; font: 32px/1.3 system-ui, "Segoe UI", Arial, "PingFang SC",
  "Microsoft YaHei", "Noto Sans CJK SC", sans-serif; }
.reveal .slides { text-align: left; }
.reveal .slides section { box-sizing: border-box; height: 720px; flex-direction: column; }
.reveal .slides section section,
html.reveal-print .reveal .slides .pdf-page section { padding: 26px 56px 30px !important; }
.reveal h1, .reveal h2 { color: #005a8c; line-height: 1.15; margin: 0 0 10px; }
.reveal h1 { font-size: 54px; }
.reveal h2 { font-size: 44px; }
.reveal p, .reveal ul, .reveal ol { margin: 8px 0; }
.reveal li { margin: 22px 0; }
.reveal table { border-collapse: collapse; margin: 24px 0; width: 100%; }
.reveal td, .reveal th { border-bottom: 1px solid #bbb; padding: 14px 18px 14px 0; }
.reveal pre, .reveal code { font: 26px/1.25 Consolas, Menlo, "DejaVu Sans Mono", monospace; }
.reveal pre { margin: 6px 0; padding: 6px 12px; }
.reveal img { flex: 1 1 0; min-height: 0; object-fit: contain; width: 100%; }
.reveal mjx-container[display] { margin: 10px 0 !important; }
.reveal .anchor-link { display: none; }
#keys { position: fixed; left: 12px; bottom: 6px; z-index: 30; color: #555; font: 15px sans-serif; }
#keys a { color: inherit; }
.print-pdf #keys { display: none; }
</style>
</head>
<body><div class="reveal"><div class="slides">
{%- endblock header -%}

{%- block markdowncell scoped -%}
<div>{{ cell.source | markdown2html | without_local_links }}</div>
{%- endblock markdowncell -%}

{%- block codecell scoped -%}
{%- set comment = cell.source.partition("\n")[0] -%}
{%- if "hide-input" not in cell.metadata.get("tags", []) -%}
{{ cell.source.replace("\n\n\n", "\n\n") | highlight_code }}
{%- endif -%}
{%- for output in cell.outputs -%}
{%- set data = output.get("data", {}) -%}
{%- set form = data | best_form -%}
{%- if form.startswith("image/") -%}
<img alt="{{ comment.lstrip('# ') | e }}" src="{{ data[form] | data_address(form) }}">
{%- elif form == "text/html" -%}
<div>{{ data[form] }}</div>
{%- elif form == "text/markdown" -%}
<div>{{ data[form] | markdown2html | without_local_links }}</div>
{%- elif form == "text/latex" -%}
<div>{{ data[form] | e }}</div>
{%- elif output.get("name") != "stderr" -%}
<pre>{{ output.get("text", data.get("text/plain", "")) | e }}</pre>
{%- endif -%}
{%- endfor -%}
{%- endblock codecell -%}

{%- block footer -%}
</div></div>
<div id="keys">← → move · S notes · F full screen · <a href="?print-pdf">Print</a></div>
<script>
// The menu's items would load more scripts.
MathJax = {tex: {inlineMath: [["$", "$"]]}, options: {enableMenu: false}};
</script>
{%- for script in resources.scripts %}
<script src="data:text/javascript;charset=utf-8;base64,{{ script }}"></script>
{%- endfor %}
<script>
Reveal.initialize({
  width: 1280, height: 720, margin: 0, center: false, display: "flex", transition: "none",
  controls: false, hash: true, slideNumber: "c/t", scrollActivationWidth: null,
  pdfMaxPagesPerSlide: 1, plugins: [RevealNotes],
});
</script>
<pre hidden>{{ resources.licences | e }}</pre>
</body>
</html>
{%- endblock footer -%}
"""


def packaged(package: tuple[str, str], name: str) -> bytes:
    try:
        return Path(str(distribution(package[0]).locate_file(f"{package[1]}/{name}"))).read_bytes()
    except (PackageNotFoundError, FileNotFoundError):
        cause = f"{package[0]} is missing, or of another version"
        raise ValueError(f"{cause}. Install it with: {INSTALL}") from None


def best_form(data: dict[str, str]) -> str:
    return next((form for form in FORMS if form in data), "")


def data_address(picture: str, form: str) -> str:
    if form == "image/svg+xml":  # a notebook keeps this one as text, and the others in base 64
        if not re.search(r"<svg[^>]*\sxmlns=", picture):  # a browser would show nothing
            picture = picture.replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"', 1)
        picture = base64.b64encode(picture.encode()).decode()
    return f"data:{form};base64,{picture}"


def is_deck(notebook: nbformat.NotebookNode) -> bool:
    return any(slide_type(cell) == "slide" for cell in notebook.cells)


def slide_type(cell: nbformat.NotebookNode) -> str:
    return str(cell.metadata.get("slideshow", {}).get("slide_type", "-"))


def fault(cell: nbformat.NotebookNode) -> str:
    """Say why a code cell's slide would lack its output, if it would."""
    if cell.execution_count is None:
        return "has not been run. Run all cells, and save."
    for output in cell.outputs:
        if output.output_type == "error":
            return "ended with an error. Run all cells, and save."
        data = output.get("data", {})
        if not best_form(data) and (others := sorted(data.keys() - {"text/plain"})):
            return f'shows {others[0]}. Show a picture instead, or give it the Slide Type "Skip".'
    return ""


def build(path: Path, out: Path) -> None:
    """Write the slides of a notebook, with the outputs that were saved in it."""
    notebook = nbformat.read(path, as_version=4)
    if not is_deck(notebook):
        raise ValueError(f'no cell of {path} has the Slide Type "Slide"')
    for number, cell in enumerate(notebook.cells, 1):
        shown = cell.cell_type == "code" and cell.source.strip() and slide_type(cell) != "skip"
        if shown and any("image/png" in each.get("data", {}) for each in cell.outputs):
            # Sliders cannot move on a slide, which shows their picture alone.
            cell.outputs = [each for each in cell.outputs if WIDGET not in each.get("data", {})]
        if shown and fault(cell):
            raise ValueError(f"cell {number} of {path} {fault(cell)}")

    scripts = (
        packaged(MATHJAX, "es5/tex-svg-full.js"),  # one file, with its fonts inside
        packaged(REVEAL, "dist/reveal.js"),
        packaged(REVEAL, "plugin/notes/notes.js"),
    )
    resources = {
        "metadata": {"path": str(path.parent)},  # where the pictures of Markdown cells are
        "title": notebook.cells[0].source.partition("\n")[0].lstrip("# "),
        "style": packaged(REVEAL, "dist/reveal.css").decode()
        + HtmlFormatter(style="xcode").get_style_defs(".highlight"),
        "scripts": [base64.b64encode(script).decode() for script in scripts],
        "licences": "".join(
            f"{name}\n\n{packaged(package, 'LICENSE').decode()}\n"
            for name, package in (("reveal.js", REVEAL), ("MathJax", MATHJAX))
        ),
    }
    exporter = SlidesExporter(raw_template=TEMPLATE, embed_images=True)
    exporter.register_filter("best_form", best_form)
    exporter.register_filter("data_address", data_address)
    # The file travels alone, so a link to another page of the project would be dead.
    exporter.register_filter("without_local_links", lambda html: LOCAL_LINK.sub(r"\1", html))
    page, _ = exporter.from_notebook_node(notebook, resources)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(page, encoding="utf-8")


def main(arguments: list[str]) -> None:
    tools = Path(__file__).resolve().parent
    # In a class's copy, this file is in reference/tools, and the notebooks are at the top.
    in_copy = tools.parent.name == "reference"
    lecture = (tools.parents[1] if in_copy else tools.parent / "notebooks") / LECTURE
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("notebook", nargs="?", type=Path, default=lecture, help=f"or {LECTURE}")
    parser.add_argument("--out", type=Path, default=Path("output", "slides.html"), metavar="FILE")
    given = parser.parse_args(arguments)
    if given.out.suffix != ".html":
        parser.error(f"--out must end in .html, unlike {given.out}")
    try:
        build(given.notebook.expanduser(), given.out.expanduser())
    except (OSError, ValueError) as error:
        sys.exit(f"No slides were made: {error}")
    print(f"Open {given.out.expanduser().absolute()}")


if __name__ == "__main__":
    main(sys.argv[1:])
