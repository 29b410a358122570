"""`dmoead notebooks`: a copy of the series for a class, with all that it links to."""

import json
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from ...files import write_atomically
from .. import folders
from ..reproduction.notebook_series import FIRST_EXPERIMENT, find_notebooks

REFERENCE = "reference"  # the copy's folder for whatever is not a notebook of the series
NOT_FOR_STUDENTS = {"check", "solution", "full-edition"}  # tags of cells
ALL_SOLUTIONS = "08_"  # begins the name of the notebook that shows plain.py
LECTURE = "09_"  # its students run all cells at once, as it tells them
RUN_FIRST = (
    "**Before you begin.** This copy has no outputs, so that you can predict them. Run the cells "
    "in order from the top, with Shift+Enter, the folded ones too: the first of those set up all "
    "the rest. After a restart of the kernel, run them again."
)
# Code is matched too, so that what looks like a link inside it is passed over.
_LINK = re.compile(
    r"```.*?```|`[^`]*`"
    r"|(?P<mark>!?)\[(?P<text>(?:[^\[\]]|\[[^\]]*\])*)\]"
    r"\((?P<path>[^\s()#:]+)(?P<rest>[# ][^)]*)?\)",
    re.DOTALL,
)


def copy_notebooks(folder: Path, student: bool = False) -> tuple[list[str], list[str]]:
    """Copy the series into `folder`; return the notebooks copied, and files kept as they differ.

    With `student`, solutions, lecture notes, checks of the text and lessons' outputs are left out.
    """
    if student:
        _refuse_solutions(folder)
    copied, kept = [], []
    for place, data in _Edition(student).files.items():
        target = folder / place
        if not os.path.lexists(target):
            write_atomically(target, data)
            copied += [place.name] if place.parts[0] != REFERENCE else []
        elif not target.is_file() or target.read_bytes() != data:
            kept.append(place.as_posix())
    return sorted(copied), sorted(kept)


def _refuse_solutions(folder: Path) -> None:
    for path in sorted([*folder.glob("*.ipynb"), *folder.glob(".ipynb_checkpoints/*.ipynb")]):
        solved = re.search(rb'"tags":\s*\[[^\]]*"solution"', path.read_bytes())
        if solved or path.name.startswith(ALL_SOLUTIONS):
            raise ValueError(f"{path} holds solutions. Make the student edition in another folder.")


def _is_for_teachers(cell: dict[str, Any]) -> bool:
    is_note = cell["metadata"].get("slideshow", {}).get("slide_type") == "notes"
    return is_note or not NOT_FOR_STUDENTS.isdisjoint(cell["metadata"].get("tags", []))


class _Edition:
    """The files of a copy, by their place in it: the series, and whatever links lead to."""

    def __init__(self, student: bool) -> None:
        self.student, self.root = student, folders.NOTEBOOKS.parent
        self.files: dict[Path, bytes] = {}
        for notebook in find_notebooks():
            if not self._gives_answers(notebook):
                self._add(notebook.relative_to(self.root))

    def _gives_answers(self, path: Path) -> bool:
        return self.student and (path.suffix == ".py" or path.name.startswith(ALL_SOLUTIONS))

    def _source(self, path: Path) -> Path:
        """Where a file of the project is. An installed copy keeps the package apart."""
        package = Path(__file__).parents[2]
        return (package.parent if path.parts[:1] == (package.name,) else self.root) / path

    def _place(self, path: Path) -> Path:
        return Path(path.name) if path.parent == Path(folders.NOTEBOOKS.name) else REFERENCE / path

    def _add(self, path: Path) -> None:
        place = self._place(path)
        if place in self.files:
            return
        data = self.files[place] = self._source(path).read_bytes()
        if path.suffix == ".md":
            self.files[place] = self._relinked(data.decode(), path).encode()
        elif path.suffix == ".ipynb":
            self.files[place] = self._notebook(json.loads(data), path)

    def _notebook(self, notebook: dict[str, Any], path: Path) -> bytes:
        def relink(holder: dict[str, Any], key: str) -> None:
            holder[key] = self._relinked("".join(holder[key]), path).splitlines(keepends=True)

        cells = notebook["cells"]
        cells[:] = [cell for cell in cells if not (self.student and _is_for_teachers(cell))]
        if self.student and path.name[:2] < str(FIRST_EXPERIMENT):
            for cell in (cell for cell in cells if cell["cell_type"] == "code"):
                cell["outputs"], cell["execution_count"] = [], None
            if not path.name.startswith(LECTURE):
                cells[0]["source"] = f"{''.join(cells[0]['source']).rstrip()}\n\n{RUN_FIRST}"
        for cell in cells:
            if cell["cell_type"] == "markdown":
                relink(cell, "source")
            for output in cell.get("outputs", []):
                if "text/markdown" in output.get("data", {}):
                    relink(output["data"], "text/markdown")
        return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()

    def _relinked(self, markdown: str, page: Path) -> str:
        """Point each relative link at a copy. A link to what cannot be copied becomes its text."""

        def relink(link: re.Match[str]) -> str:
            if not link["path"]:
                return link[0]
            text = self._relinked(link["text"], page)  # it may hold a picture
            path = Path(os.path.normpath(page.parent / unquote(link["path"])))
            if self._source(path).is_dir():
                path /= "README.md"
            outside = path.anchor or path.parts[0] == ".."
            if outside or self._gives_answers(path) or not self._source(path).is_file():
                return text
            self._add(path)
            address = Path(os.path.relpath(self._place(path), self._place(page).parent))
            return f"{link['mark']}[{text}]({quote(address.as_posix())}{link['rest'] or ''})"

        return _LINK.sub(relink, markdown)
