"""Execute notebooks in place at their default parameters, and leave no trace of this machine.

python tools/refresh_notebooks.py [NOTEBOOK ...]   (by default, the whole series)
python tools/refresh_notebooks.py --ship           (ship the last full reproduction)
"""

import sys
import tempfile
from pathlib import Path

import nbformat

from dmoead_core.companion import folders
from dmoead_core.companion.reproduction import verdict
from dmoead_core.companion.reproduction.notebook_runner import NotebookError, execute
from dmoead_core.companion.reproduction.notebook_series import MADE_RUNS, find_notebooks
from dmoead_core.files import write_atomically
from dmoead_core.tracking.precompile import compile_kernels

WIDGET = "application/vnd.jupyter.widget-view+json"
NOT_COMPARED = "nbval-ignore-output"
FOLDED = {"check", "hide-input", "solution"}  # tags of cells that open with their code hidden
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Strip time stamps, widgets and what describes the machine."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        for key in ("papermill", "execution", "scrolled", "collapsed"):
            cell.metadata.pop(key, None)
        tags = cell.metadata.pop("tags", [])
        if cell.cell_type == "code":
            still = [output for output in cell.outputs if WIDGET not in output.get("data", {})]
            # A widget is dead without its kernel, and nbval sees what it draws as the cell's own.
            has_widget = len(still) < len(cell.outputs)
            if has_widget and NOT_COMPARED not in tags and "NBVAL_IGNORE" not in cell.source:
                tags.append(NOT_COMPARED)
            cell.outputs = joined_streams(still)
        if cell.cell_type == "code" and FOLDED.intersection(tags):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if tags:
            cell.metadata["tags"] = tags


def joined_streams(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Join printed text, which the kernel cuts into pieces by the clock."""
    joined: list[nbformat.NotebookNode] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def refresh(path: Path) -> None:
    """Replace a notebook by its executed and tidied self. If it fails, it stays as it was."""
    before = path.read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        seconds = execute(path, Path(scratch, path.name))
        notebook = nbformat.read(Path(scratch, path.name), as_version=4)
    if path.read_bytes() != before:
        raise NotebookError(f"{path.name} was edited while it ran, so it is left as it is")
    tidy(notebook)
    data = (nbformat.writes(notebook) + "\n").encode()
    write_atomically(path, data)
    print(f"{path.name}: {seconds:.0f} s, {len(data) / 1000:.0f} kB", flush=True)


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(__doc__)
        return 0
    if arguments == ["--ship"]:
        verdict.ship(
            folders.SHIPPED_FIGURES, folders.workspace() / "output/executed/full" / MADE_RUNS
        )
        return 0
    compile_kernels()
    failed = False
    for path in [Path(argument) for argument in arguments] or find_notebooks():
        try:
            refresh(path)
        except (NotebookError, OSError) as error:
            print(error, file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
