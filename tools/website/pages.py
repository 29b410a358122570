"""Turn a copy of the project into Sphinx's source: folds, contents and the reference page."""

import inspect
import re
import shutil
from pathlib import Path

import nbformat

import dmoead_core as dm
from dmoead_core.companion.reproduction.gallery import CAPTIONS

from . import downloads, project_files, sidebar, tables
from .slider_frames import has_sliders, main_slider

# For a cell's tag: what is folded, and what the fold is called. The first that fits is used.
FOLDS = {
    "solution": ("hide-cell", "the solution"),
    "log": ("hide-cell", "the set-up"),
    "check": ("hide-cell", "the checks of the text"),
    "hide-input": ("hide-input", "the code"),
}
DOWNLOADS = "_notebooks"  # the site's folder for the notebooks as they are committed
GET_THE_CODE = "get_the_code.md"
# The READMEs' words on getting the code, and where they lead on the site.
CODE_LINKS = {"Get the code": GET_THE_CODE, "下载压缩包": f"{project_files.ARCHIVE}.zip"}
STILL_NOTE = '<p class="still">In JupyterLab, this picture has sliders.</p>'
NO_ALT_TEXT = 'the picture of cell {} has no alt text; begin the cell with "# Draw <what it shows>"'
LOCAL_LINK = re.compile(r"\]\((?P<target>[\w./-]*)(?P<anchor>#[^()\s]+)?\)")
PICTURE_LINK = re.compile(r"(?<!!)(?P<text>\[[^\[\]]*\])\((?P<target>[\w./-]+\.png)\)")
FIRST_NAMES = ("track", "Problem")  # of the reference page; the rest follow by the alphabet


def notebooks(source: Path) -> list[Path]:
    return sorted(source.glob("notebooks/*.ipynb"))


def prepare(source: Path, sliders: dict[Path, str]) -> list[str]:
    """Rewrite the copy in place, and return a line for each picture that nothing describes.

    `sliders` holds the HTML of the notebooks' main sliders.
    """
    faults = []
    shutil.copyfile(Path(__file__).with_name(GET_THE_CODE), source / GET_THE_CODE)
    (source / "api.rst").write_text(reference(), encoding="utf-8")
    for path in notebooks(source):
        notebook = nbformat.read(path, 4)
        main, logs = main_slider(notebook.cells), logs_after_abstract(notebook.cells)
        for k, cell in enumerate(notebook.cells):
            if cell.cell_type == "markdown":
                cell.source = site_links(cell.source, path.parent)
                cell.source = downloads.offer_below_pictures(source, cell.source)
            elif k == main:
                replace_picture(cell, sliders[path])
            elif has_sliders(cell):
                cell.outputs.append(html_output(STILL_NOTE))
            if k in logs:
                cell.metadata["tags"] = ["log"]
            fold(cell)
            for data in (output.get("data", {}) for output in cell.get("outputs", [])):
                if "text/html" in data:
                    data["text/html"] = tables.tidy(data["text/html"])
                if "text/markdown" in data:
                    data["text/markdown"] = tables.tidy_markdown(data["text/markdown"])
                if "image/png" in data:
                    if not (alt := alt_text(cell)):
                        faults.append(f"{path.name}: {NO_ALT_TEXT.format(k)}")
                    cell.metadata.setdefault("mystnb", {})["image"] = {"alt": alt}
        notebook.cells = arrange(notebook.cells, logs, source, path)
        notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        nbformat.write(notebook, path)

    for path in [*source.glob("*.md"), *source.glob("docs/*.md"), *source.glob("figures/*.md")]:
        text = site_links(path.read_text(encoding="utf-8"), path.parent)
        text = downloads.offer_below_pictures(source, text)
        if not re.search(r"^# ", text, re.MULTILINE):
            title = CAPTIONS.get(path.stem, {}).get("title", path.name)
            text = f"# {title}\n\n{text}".replace("\n### ", "\n## ")
        if path.parent.name == "figures":
            text = below_title(tables.tidy_markdown(text), downloads.offer(source, path.stem))
        if path.stem == "table3":
            text = re.sub(r"(?m)(^\|.*\n)+", r'<div class="numbers">\n\n\g<0>\n</div>\n', text)
        if path.parent == source and path.name.startswith("README"):
            for words, target in CODE_LINKS.items():
                text = text.replace(words, f"[{words}]({target})")
        if path == source / "README.md":
            text += sidebar.contents(source)
        path.write_text(text, encoding="utf-8")
    return faults


def below_title(markdown: str, addition: str) -> str:
    return re.sub(r"(?m)^# .*", lambda title: title[0] + addition, markdown, count=1)


def logs_after_abstract(cells: list[nbformat.NotebookNode]) -> list[int]:
    """Return the cells between an abstract and the next heading that at most print something."""
    logs, in_abstract = [], False
    for k, cell in enumerate(cells):
        if cell.cell_type == "markdown":
            if headings := re.findall(r"(?m)^#+ (.*)", cell.source):
                in_abstract = headings[-1] == "Abstract"
        elif in_abstract and all(out.output_type == "stream" for out in cell.get("outputs", [])):
            logs.append(k)
    return logs


def arrange(
    cells: list[nbformat.NotebookNode], logs: list[int], source: Path, notebook: Path
) -> list[nbformat.NotebookNode]:
    """Offer downloads below the title and below each saved picture, and move `logs` to the end."""
    arranged = []
    for k, cell in enumerate(cells):
        if k not in logs:
            arranged.append(cell)
        if (name := saved_picture(cell)) and (offer := downloads.offer(source, name)):
            arranged.append(nbformat.v4.new_markdown_cell(offer))
    link = f'<a href="../{DOWNLOADS}/{notebook.name}" download>Download this notebook</a>'
    line = f'<div class="download">\n\n{link} · [How to run it](../{GET_THE_CODE})\n\n</div>'
    cells[0].source = below_title(
        cells[0].source, f"\n\n{line}\n\n{downloads.made_by(source, notebook)}\n"
    )
    return arranged + [cells[k] for k in logs]


def saved_picture(cell: nbformat.NotebookNode) -> str:
    """Return the name under which a cell saves its picture, if that has a caption."""
    if cell.cell_type == "code" and re.search(r"save_figure|^draw\(", cell.source):
        for name, caption in CAPTIONS.items():
            if "alt" in caption and (
                f'"{name}"' in cell.source or cell.source == f"draw({name[3]})"
            ):
                return name
    return ""


def alt_text(cell: nbformat.NotebookNode) -> str:
    """Describe a cell's picture: by its caption if it is saved, and else by the cell's comment."""
    if name := saved_picture(cell):
        return str(CAPTIONS[name]["alt"])
    drawn = re.match(r"# (?:.*\b[Dd]raw|Sketch) (.*)", cell.source)
    return f"A picture of {drawn[1].rstrip('.')}" if drawn else ""


def site_links(text: str, folder: Path) -> str:
    """Rewrite the links that GitHub and Jupyter understand, and Sphinx does not."""

    def rewrite(link: re.Match[str]) -> str:
        target, anchor = link["target"], link["anchor"] or ""
        if target and (folder / target / "README.md").is_file():
            target = f"{target.rstrip('/')}/README.md"
        if anchor:  # Jupyter's anchors keep a heading's capitals and punctuation
            anchor = "#" + re.sub(r"[^\w-]", "", anchor.lower())
        return f"]({target}{anchor})"

    def show(link: re.Match[str]) -> str:
        picture = folder / link["target"]
        if picture.parent.name != "figures" or not picture.is_file():
            return link[0]
        page = Path(link["target"]).with_name(picture_page(picture).name)
        return f"{link['text']}({page.as_posix()})"

    return LOCAL_LINK.sub(rewrite, PICTURE_LINK.sub(show, text))


def picture_page(picture: Path) -> Path:
    """Write a page that shows a picture, since Sphinx makes a download of a link to its file."""
    caption = CAPTIONS.get(picture.stem, {})
    title = caption.get("title", picture.stem)
    image = f"![{caption.get('alt', title)}]({picture.name})"
    offer = downloads.offer(picture.parents[1], picture.stem)
    text = f"# {title}\n\n{caption.get('shows', '')}\n\n{image}\n{offer}"
    page = picture.with_name(f"{picture.stem}-picture.md")
    page.write_text(text, encoding="utf-8")
    return page


def html_output(html: str) -> nbformat.NotebookNode:
    return nbformat.v4.new_output("display_data", {"text/html": html})


def replace_picture(cell: nbformat.NotebookNode, html: str) -> None:
    """Put the moving slider in the place of the still picture that the cell ends with."""
    if cell.outputs and "image/png" in cell.outputs[-1].get("data", {}):
        cell.outputs.pop()
    cell.outputs.append(html_output(html))


def fold(cell: nbformat.NotebookNode) -> None:
    tags = cell.metadata.get("tags", [])
    kind = next((tag for tag in FOLDS if tag in tags), None)
    if kind is None:
        return
    hidden, name = FOLDS[kind]
    if cell.cell_type == "code":
        hidden = "remove-input" if "listing" in tags else hidden  # its output is the code to read
        cell.metadata["tags"] = [hidden, *{"numbers"}.intersection(tags)]
        prompts = {"code_prompt_show": f"Show {name}", "code_prompt_hide": f"Hide {name}"}
        cell.metadata["mystnb"] = prompts
    elif kind == "solution" and not cell.source.lstrip().startswith("<details"):
        summary = "<summary>Show the answer</summary>"
        cell.source = f'<details class="answer">{summary}\n\n{cell.source}\n\n</details>'


def reference() -> str:
    """Return a page of the exported names, and of the classes from which they inherit settings."""
    exported = {name: getattr(dm, name) for name in dm.__all__}
    text = "Reference\n=========\n\nThese are the names of ``import dmoead_core as dm``.\n\n"
    bases: dict[str, type] = {}
    for name in dict.fromkeys([*FIRST_NAMES, *sorted(exported, key=str.lower)]):
        thing = exported[name]
        if inspect.isclass(thing):
            text += f".. autoclass:: dmoead_core.{name}\n   :members:\n\n"
            bases |= {f"{base.__module__}.{base.__name__}": base for base in thing.__mro__}
        else:
            text += f".. auto{'function' if callable(thing) else 'data'}:: dmoead_core.{name}\n\n"
    text += "What they inherit\n-----------------\n\n"
    for name, base in sorted(bases.items()):
        if name.startswith("dmoead_core.") and base not in exported.values():
            text += f".. autoclass:: {name}\n   :members:\n\n"
    return text
