"""`dmoead reproduce`, `dmoead notebooks` and the refresh tool, on a miniature series."""

import contextlib
import json
import os
import re
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from typer.testing import CliRunner

from dmoead_core.cli.commands import app
from dmoead_core.companion import folders
from dmoead_core.companion.reproduction import gallery, notebook_runner, notebook_series

ROOT = Path(__file__).parents[2]
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}


def write_notebook(path, parameters, *sources):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    notebook = new_notebook(cells=[*cells, *map(new_code_cell, sources)], metadata=KERNEL)
    path.write_text(nbformat.writes(notebook) + "\n", "utf-8", newline="\n")
    return path


def dmoead(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture
def notebooks(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "NOTEBOOKS", tmp_path / "notebooks")
    monkeypatch.setattr(folders, "workspace", lambda: tmp_path)
    folders.NOTEBOOKS.mkdir()
    for name in ("01_lesson", "20_first", "21_second"):
        write_notebook(folders.NOTEBOOKS / f"{name}.ipynb", "runs = 3")
    return folders.NOTEBOOKS


def test_reproduce_uses_this_interpreter_and_names_a_failure(notebooks, tmp_path, monkeypatch):
    impostor = tmp_path / "jupyter" / "kernels" / "python3"
    impostor.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "other", "language": "python"}
    (impostor / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    write_notebook(
        notebooks / "01_lesson.ipynb",
        'out = ""\njobs = 0',
        "import pathlib, sys\nseen = jobs, 'runs' in globals(), sys.prefix\n"
        "pathlib.Path(out, 'table1.csv').write_text(repr(seen), 'utf-8')",
    )
    (notebooks / "20_first.ipynb").unlink()
    (notebooks / "21_second.ipynb").unlink()
    write_notebook(notebooks / "30_third.ipynb", "runs = 1", "raise KeyError(f'{runs} runs')")

    out = tmp_path / "my {résumé}"
    result = dmoead("reproduce", "--quick", "--out", out, "--jobs", 2)
    assert (out / "table1.csv").read_text("utf-8") == repr((1, False, sys.prefix))
    assert result.exit_code == 1
    assert "30_third.ipynb failed in cell [2]" in result.stderr
    assert "KeyError: '1 runs'" in result.stderr
    assert re.search(r"01_lesson +\d+ s", result.stdout)
    assert "Not reproduced: 30_third did not run to the end." in result.stdout
    assert "[CSV](table1.csv)" in (out / "README.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "runs", "out"), [([], 30, "figures"), (["--quick"], 3, "output/quick")]
)
def test_only_a_full_run_writes_to_figures(notebooks, tmp_path, monkeypatch, flags, runs, out):
    calls = []
    monkeypatch.setattr(notebook_series, "execute", lambda *arguments: calls.append(arguments) or 0)
    result = dmoead("reproduce", *flags, "--only", "21, 1", "--jobs", 3, "--scheduler", "address")
    assert result.exit_code == 1  # no figure was made
    assert [call[0].stem for call in calls] == ["21_second", "01_lesson"]
    assert all(call[1].is_relative_to(tmp_path / "output") for call in calls)
    places = {"out": str(tmp_path / out), "store": str(tmp_path / "output" / "store")}
    assert calls[0][2] == {
        **({} if flags else {"runs": runs}),
        "jobs": 3,
        "scheduler": "address",
        "extras": True,
        **places,
    }
    assert (tmp_path / "figures").exists() == (runs == 30)


def test_the_papers_part_comes_first_and_can_be_made_alone(tmp_path, monkeypatch):
    order = []

    def execute(notebook, *others):
        order.append(notebook.name[:2])
        print("ran", notebook.name[:2])
        return 0

    monkeypatch.setattr(notebook_series, "execute", execute)
    printed = dmoead("reproduce", "--quick", "--out", tmp_path, "--jobs", 1).stdout
    papers = {"03", "04", "10", "20", "21", "22", "23"}
    assert set(order[:7]) == papers
    assert order[-1] == "25"
    numbers = [path.name[:2] for path in notebook_series.find_notebooks()]
    assert sorted(order) == [number for number in numbers if number not in ("09", "26")]
    assert printed.split("Figs. 1 to 8 are ready")[0].count("ran ") == 7
    order.clear()
    dmoead("reproduce", "--paper", "--quick", "--out", tmp_path)
    assert sorted(order) == sorted(papers)


def test_the_lecture_and_the_what_if_are_left_out(notebooks, monkeypatch):
    for name in "09_one_lecture", "26_what_if":
        write_notebook(notebooks / f"{name}.ipynb", "runs = 3")
    ran = []
    monkeypatch.setattr(notebook_series, "execute", lambda path, *_: ran.append(path.name[:2]) or 0)
    dmoead("reproduce", "--quick")
    assert ran == ["20", "21", "01"]
    assert dmoead("reproduce", "--only", 26).stderr.startswith("Error: only")
    assert len(notebook_series.find_notebooks()) == 5  # a class's copy has them


def test_nothing_starts_after_table_3_has_failed(notebooks, monkeypatch):
    def execute(notebook, *others):
        raise notebook_runner.NotebookError(notebook.name)

    monkeypatch.setattr(notebook_series, "execute", execute)
    assert dmoead("reproduce").stderr == "Error: 20_first.ipynb\n"


def test_sentences_that_fail_are_listed_and_cost_nothing(notebooks, tmp_path):
    check = "from dmoead_core.companion.prose import checking_the_text\nwith checking_the_text():\n"
    check += (
        "    assert 1 > 2, 'It wins.'\n    assert 2 > 1, 'It runs.'\n    assert 0, 'It is fast.'"
    )
    write_notebook(notebooks / "01_lesson.ipynb", "runs = 3", check, "open('end', 'w').close()")
    out = tmp_path / "课程"
    code = "import pathlib, sys; from dmoead_core import cli;"
    code += "from dmoead_core.companion import folders;"
    code += "folders.NOTEBOOKS = pathlib.Path(sys.argv.pop()); cli.app()"
    command = [sys.executable, "-c", code, "reproduce", "--only", "1", "--out", out, notebooks]
    narrow = {**os.environ, "PYTHONIOENCODING": "cp1252"}  # as a pipe is on Windows
    printed = subprocess.run(command, env=narrow, check=True, capture_output=True).stdout
    assert printed.strip().endswith(b"Sentences of the text that no longer hold: 2.")
    assert (notebooks / "end").exists()
    report = (out / "executed" / "report.md").read_text("utf-8")
    assert re.findall(r"lesson: (.*)", report) == ["It wins.", "It is fast."]
    assert f"- numpy: {np.__version__}" in report
    assert "- commit: " in report
    assert tmp_path.name not in report


# It starts a process that does not mind SIGTERM, notes who is running, and never ends.
HANGS = """
import os, pathlib, signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(900)"])
pathlib.Path("draft").write_text(f"{os.getppid()} {os.getpid()} {child.pid}")
os.rename("draft", "running")
time.sleep(900)
"""


def survivors(notebooks):
    """Kill what is left of the notebook that hangs, and return it."""
    left = []
    for pid in (notebooks / "running").read_text().split():
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(pid))
            if process.status() != psutil.STATUS_ZOMBIE:
                left.append(process.cmdline())
                process.kill()
    return left


def test_a_hung_notebook_is_given_up(notebooks, monkeypatch):
    write_notebook(notebooks / "01_lesson.ipynb", "runs = 3", HANGS, "never_reached")
    watch = notebook_runner._watch

    def impatient_once_it_hangs(process, status, log, report, patience):
        while process.poll() is None and not (notebooks / "running").exists():
            time.sleep(0.05)
        return watch(process, status, log, report, patience)

    monkeypatch.setattr(notebook_runner, "_watch", impatient_once_it_hangs)
    result = dmoead("reproduce", "--only", 1, "--patience", 0.01)
    assert not survivors(notebooks)
    assert result.exit_code == 1
    assert "01_lesson.ipynb failed: it seems to hang" in result.stderr
    assert HANGS in result.stderr


@pytest.mark.parametrize("moving", ["status", "log"])
def test_patience_starts_anew_with_each_run_and_each_cell(tmp_path, monkeypatch, moving):
    monkeypatch.setattr(notebook_runner, "time", SimpleNamespace(sleep=lambda seconds: None))
    (tmp_path / "status").touch()
    (tmp_path / "log").write_text("Executing Cell 1---")
    polls = []

    def report(status):
        polls.append(status)
        if len(polls) in (200, 400, 600):
            (tmp_path / moving).write_text(f"Executing Cell {len(polls)}---")

    running = SimpleNamespace(poll=lambda: None)
    assert notebook_runner._watch(running, tmp_path / "status", tmp_path / "log", report, 1)
    assert len(polls) == pytest.approx(600 + 60 / notebook_runner.POLL_SECONDS, abs=2)


@pytest.mark.parametrize("failures", [2, 3])
def test_a_kernel_gets_three_tries_to_start(notebooks, tmp_path, monkeypatch, failures):
    (tmp_path / "ipykernel_launcher.py").write_text(
        "import runpy, sys\n"
        "with open('starts', 'a') as starts:\n"
        "    starts.write('x')\n"
        f"    if starts.tell() <= {failures}: sys.exit('the port is taken')\n"
        "runpy.run_module('ipykernel', run_name='__main__')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    write_notebook(notebooks / "01_lesson.ipynb", "runs = 3", "1 / 0")
    result = dmoead("reproduce", "--only", 1)
    assert (notebooks / "starts").read_text() == "xxx"
    assert ("ZeroDivisionError" if failures == 2 else "did not start in 3 tries") in result.stderr


def test_a_failing_cell_gets_no_second_try(notebooks):
    count = "with open('tries', 'a') as tries: tries.write('x')"
    write_notebook(notebooks / "01_lesson.ipynb", "runs = 3", count, "import os; os._exit(1)")
    assert "Kernel died" in dmoead("reproduce", "--only", 1).stderr
    assert (notebooks / "tries").read_text() == "x"


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["01_lesson", "20_first"])  # in a thread, and alone
def test_sigterm_leaves_no_process_behind(notebooks, tmp_path, name):
    write_notebook(notebooks / f"{name}.ipynb", "runs = 3", HANGS)
    code = "import pathlib; from dmoead_core import cli; from dmoead_core.companion import folders;"
    code += f"folders.NOTEBOOKS = pathlib.Path({str(notebooks)!r}); cli.app()"
    command = [sys.executable, "-c", code, "reproduce", "--only", name[:2], "--out", tmp_path]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not (notebooks / "running").exists():
            time.sleep(0.05)
        process.terminate()
    assert not survivors(notebooks)
    assert process.returncode == 128 + signal.SIGTERM


@pytest.mark.parametrize(
    ("flag", "value"), [("only", "20,99"), ("jobs", 0), ("out", __file__), ("patience", 0)]
)
def test_a_bad_flag_is_named(notebooks, flag, value):
    result = dmoead("reproduce", f"--{flag}", value)
    assert result.exit_code == 1
    assert result.stderr.startswith(f"Error: {flag}")


def test_copying_the_series_overwrites_no_edit(notebooks, tmp_path):
    folder = tmp_path / "class"
    assert dmoead("notebooks", folder).exit_code == 0
    (folder / "01_lesson.ipynb").write_text("my answers")
    (folder / "20_first.ipynb").unlink()
    assert "Kept your 01_lesson.ipynb" in dmoead("notebooks", folder).stdout
    assert (folder / "01_lesson.ipynb").read_text() == "my answers"
    assert (folder / "20_first.ipynb").read_bytes() == (notebooks / "20_first.ipynb").read_bytes()


def test_the_index_has_the_papers_first_and_spares_a_readme_of_the_users(tmp_path):
    names = ["table3.csv", "fig2_b.png", "fig3_a.png", "extra_z.png", "beyond_a.tex", "a b.csv"]
    for name in names:
        (tmp_path / name).touch()
    assert gallery.write_index(tmp_path) == gallery.write_index(tmp_path) == tmp_path / "README.md"
    links = re.findall(r"\]\((.*?)\)", (tmp_path / "README.md").read_text("utf-8"))
    assert links[::2] == links[1::2] == [name.replace(" ", "%20") for name in names]  # title, file
    (tmp_path / "README.md").write_text("mine")
    assert gallery.write_index(tmp_path).name == "tables_and_figures.md"
    assert (tmp_path / "README.md").read_text() == "mine"


def test_parameters_pass_through_papermills_own_command_line(tmp_path):
    source = write_notebook(
        tmp_path / "in.ipynb",
        "runs = 3\none = comma = text = yaml = 'all'",
        "from dmoead_core.companion.experiment import Experiment\n"
        "for problems in one, comma, text, yaml: print(Experiment(runs=runs, problems=problems))",
    )
    typed = ["-p", "runs", "5", "-p", "one", "FDA1", "-p", "comma", "FDA1,FDA4"]
    typed += ["-p", "text", "['FDA1', 'FDA4']", "-y", "yaml: [FDA1, FDA4]"]
    command = [sys.executable, "-m", "papermill", source, tmp_path / "out.ipynb", *typed]
    subprocess.run(command, check=True, capture_output=True)
    outputs = nbformat.read(tmp_path / "out.ipynb", as_version=4).cells[-1].outputs
    assert "".join(output.text for output in outputs).splitlines() == [
        "Experiment(runs=5, problems=['FDA1'])",
        *["Experiment(runs=5, problems=['FDA1', 'FDA4'])"] * 3,
    ]


def test_a_refreshed_notebook_is_stable_and_nbval_catches_a_wrong_output(tmp_path):
    refresh = runpy.run_path(str(ROOT / "tools" / "refresh_notebooks.py"))["refresh"]
    # As in the lessons, no `interact`: papermill can hang on a widget that captures output.
    slider = "import ipywidgets\ndisplay(ipywidgets.IntSlider())"
    path = write_notebook(tmp_path / "01_a.ipynb", "runs = 3", slider, "runs * 14", "print(runs)")
    refresh(path)
    first = path.read_text("utf-8")
    refresh(path)
    assert path.read_text("utf-8") == first

    path.write_text(first.replace('"42"', '"43"'), "utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path.name]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "Cell 2: Cell outputs differ" in printed
    assert "1 failed, 3 passed" in printed
