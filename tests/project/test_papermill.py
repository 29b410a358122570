"""The real notebooks under papermill and nbval alone, at a small size."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from papermill import inspect_notebook

from dmoead_core.companion.folders import NOTEBOOKS, SHIPPED_DATA
from dmoead_core.files import read_csv

ROOT = NOTEBOOKS.parent


def python(*arguments, cwd, **environment):
    command, environment = [sys.executable, "-m", *map(str, arguments)], os.environ | environment
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def outputs(path):
    return json.dumps([cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"]])


def documented(heading):
    section = (ROOT / "docs/reproducing.md").read_text("utf-8").split(f"## {heading}\n")[1]
    return re.findall(r"^papermill .*", section.split("\n## ")[0], re.MULTILINE)


def run_small(line, folder, **environment):
    """Run a line of the docs, with one run a cell."""
    words = shlex.split(line.replace("runs 30", "runs 1"))
    done = python("papermill", ROOT / words[1], *words[2:], cwd=folder, **environment)
    return done, outputs(folder / words[2])


def test_the_job_array_and_its_last_call(tmp_path):
    job, last = documented("A job array")
    for problem in "dMOP1", "dMOP2":
        done, shown = run_small(job.replace("$PROBLEM", problem), tmp_path)
        assert done.returncode == 0, done.stderr
        assert "YOUR OWN RUNS" in shown
        assert f"{problem} (15, 5)" in shown
        assert "FDA5 (25, 5)" not in shown
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob("store/*/*/*")}
    (tmp_path / "results").mkdir()
    shutil.copy(SHIPPED_DATA / "table3_runs.csv", tmp_path / "results")
    done, shown = run_small(last.replace("problems all", "problems dMOP1,dMOP2"), tmp_path)
    assert done.returncode == 0, done.stderr
    assert stored == {path: path.stat().st_mtime_ns for path in tmp_path.glob("store/*/*/*")}
    assert len(stored) == len(read_csv(tmp_path / "results" / "table3.csv")) == 24
    assert "these 24 runs replace the 2,880" in shown


def test_the_recipe_makes_the_papers_tables_and_figures_under_agg(tmp_path):
    pictures = 0
    for line in documented("With papermill alone"):
        line += " -p problems FDA1" if "runs 30" in line else ""
        line += " -p extras False" if "/23_" in line else ""
        line += " -p store store" if re.search("/2[012]_", line) else ""
        done, shown = run_small(line, tmp_path, MPLBACKEND="Agg")
        assert done.returncode == 0, done.stderr
        pictures += '"image/png":' in shown
    assert pictures == 5
    made = {path.stem.split("_")[0] for path in (tmp_path / "results").glob("*.*")}
    assert made >= {"table1", "table2", "table3", "table4", "fig1", "fig2", "fig3", "fig4"}


def test_the_report_makes_its_own_runs_without_another_notebook(tmp_path):
    notebook = json.loads((NOTEBOOKS / "25_replication_report.ipynb").read_bytes())
    short = {"cell_type": "code", "id": "short", "metadata": {}, "outputs": []}
    source = "from dmoead_core.companion import paper\nfor each in paper.SETTINGS.values():\n"
    source += "    each[:] = [(1, 10), (2, 10), (2, 5)]"  # short runs
    cells = notebook["cells"]
    fetch = next(k for k, cell in enumerate(cells) if "Experiment(" in "".join(cell["source"]))
    probe = short | {"id": "probe", "source": "print(log.getvalue())", "execution_count": None}
    cells[fetch:] = [short | {"source": source, "execution_count": None}, cells[fetch], probe]
    (tmp_path / "25.ipynb").write_text(json.dumps(notebook))
    words = "25.ipynb o.ipynb -p runs 1 -p out o -p store s -p jobs 1"
    done = python("papermill", *words.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "96 runs: 96 made here." in outputs(tmp_path / "o.ipynb")
    assert "our record" not in outputs(tmp_path / "o.ipynb")


def last_result(cells):
    return [it["data"]["text/plain"] for it in cells[-1]["outputs"] if "execution_count" in it]


@pytest.mark.parametrize(
    ("number", "old", "new", "wanted"),
    [
        ("21", "changes=100", "changes=2", ["Experiment(", "changes=100", "chosen ="]),
        ("24", "pool_size=100", "pool_size=15", ["Experiment(", "def beside_", "pool_size=100"]),
    ],
)
def test_an_edited_cell_changes_the_output_below_it(tmp_path, number, old, new, wanted):
    notebook = json.loads(next(NOTEBOOKS.glob(f"{number}_*")).read_bytes())
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    cells = [next(cell for cell in code if text in "".join(cell["source"])) for text in wanted]
    for cell in cells:
        text = "".join(cell["source"]).replace(old, new)
        cell["source"] = text.replace("paper.SETTINGS, few", "[(20, 10)], 1")
    notebook["cells"] = [code[0], *cells]
    (tmp_path / "edited.ipynb").write_text(json.dumps(notebook))
    words = "edited.ipynb o.ipynb -p out o -p store s -p jobs 1"
    done = python("papermill", *words.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    ran = json.loads((tmp_path / "o.ipynb").read_bytes())["cells"]
    if number == "24":  # a pool of one bunch is worse still
        assert read_csv(tmp_path / "o/extra_pool_size.csv")["pool of 15"].item() > 1.25
    assert last_result(ran) != last_result(cells)
    assert tmp_path.name not in outputs(tmp_path / "o.ipynb")


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_papermill_can_explain_each_parameter(path):
    cells = json.loads(path.read_bytes())["cells"]
    (cell,) = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", []))
    parameters = inspect_notebook(path)
    assert list(parameters) == re.findall(r"(?m)^(\w+): ", "".join(cell["source"]))
    for parameter in parameters.values():
        assert parameter["inferred_type_name"] != "None"
        assert parameter["help"]


def test_nbval_runs_on_several_workers():
    notebook = next(NOTEBOOKS.glob("13_*.ipynb"))
    done = python("pytest", "--nbval", "--nbval-current-env", "-n", 2, notebook, cwd=ROOT)
    assert done.returncode == 0, done.stdout
