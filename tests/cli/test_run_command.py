"""`dmoead run`, and a run's own plots and progress bar."""

import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.font_manager import FontProperties, findfont
from typer.testing import CliRunner

import dmoead_core as dm
from dmoead_core.cli import run_command
from dmoead_core.cli.commands import app
from dmoead_core.files import read_csv
from dmoead_core.tracking.plots import tracking_curve

SOURCE = """import dmoead_core as dm
from neighbour import SHIFT

problem = dm.Problem(lambda x, t: [x[0], SHIFT - x[0] + t], [0], [1], name="coût")
broken = dm.Problem(lambda x, t: int("my own fault"), [0], [1])
if __name__ == "__main__":
    raise SystemExit("the script's own main ran")
"""


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my models").mkdir()
    Path("my models/neighbour.py").write_text("SHIFT = 7")
    Path("my models/plant.py").write_text(SOURCE, encoding="utf-8")
    with plt.rc_context({"backend": "agg"}):
        yield
    plt.close("all")
    for name in "neighbour", "plant", "_user_plant":
        sys.modules.pop(name, None)


def dmoead_run(*arguments):
    return CliRunner().invoke(app, ["run", "--changes", "3", "--tau-t", "4", *arguments])


def test_a_named_problem():
    result = dmoead_run("fda1", "--algorithm", "icadmo", "--seed", "3", "--set", "pop_size=20")
    run = dm.track("FDA1", dm.ICADMO(pop_size=20), tau_t=4, changes=3, seed=3)
    assert f"mean rGD       {run.rgd.mean():.4g}" in result.output
    stem = "output/FDA1_ICADMO_tau4_n5_seed3"
    assert read_csv(f"{stem}.csv").rgd.to_numpy() == pytest.approx(run.rgd)
    members = read_csv(f"{stem}_members.csv").query("environment == 2")
    assert members.loc[:, "x1":"x20"].to_numpy() == pytest.approx(run.X[2])
    assert plt.imread(f"{stem}.png").std() > 0


def test_only_the_files_of_another_run_are_kept_under_a_number():
    assert dmoead_run("FDA1").stdout.startswith("dMOEAD-M on")
    first = {path.read_bytes() for path in Path("output").iterdir()}
    assert "Kept" not in dmoead_run("FDA1").output
    assert "seed0_members.1.csv" in dmoead_run("FDA1", "--set", "pop_size=20").output
    assert {path.read_bytes() for path in Path("output").glob("*.1.*")} == first


@pytest.mark.parametrize("key", ["font.family", "font.sans-serif"])
def test_the_style_keeps_a_chosen_font(key):
    plt.rcParams[key] = ["STIXGeneral"]
    run_command.use_style()
    assert FontProperties(fname=findfont(FontProperties())).get_name() == "STIXGeneral"


def test_every_algorithm_is_in_the_legend():
    runs = [dm.track("FDA1", dm.DMOEADM(pop_size=n, name="_draft"), 1, changes=1) for n in (20, 30)]
    texts = tracking_curve(runs).get_legend().get_texts()
    assert [text.get_text().strip() for text in texts] == ["_draft", "_draft (2)"]


def test_a_problem_in_a_file_whose_name_stays_text():
    name = r"=../a_b 50% $\x$"
    Path("my models/plant.py").write_text(SOURCE.replace('"coût"', repr(name)))
    result = dmoead_run("my models/plant.py:problem", "--out", "here")
    assert "no rGD or HVR" in result.output
    assert result.stdout.startswith("dMOEAD-M+ on")
    scores, _, members = sorted(Path("here").iterdir())
    assert scores.read_text().splitlines()[1].startswith("'=")
    assert set(read_csv(scores).problem) == {name}
    assert read_csv(members).eval("f1 + f2 - t").to_numpy() == pytest.approx(7)


@pytest.mark.parametrize(
    "content",
    [
        SOURCE.encode("utf-8-sig"),
        SOURCE.replace("\n", "\r\n").encode(),
        f"# coding: cp1252\n{SOURCE}".encode("cp1252"),
    ],
    ids=["BOM", "CRLF", "declared"],
)
def test_files_as_windows_saves_them(content):
    Path("my models/plant.py").write_bytes(content)
    assert run_command.load_problem(Path("my models/plant.py"), "problem").name == "coût"


def test_a_file_in_utf_16_is_told_how_to_be_saved():
    Path("my models/plant.py").write_bytes(SOURCE.encode("utf-16"))
    with pytest.raises(ValueError, match="saved as UTF-8"):
        run_command.load_problem(Path("my models/plant.py"), "problem")


def test_a_name_that_the_terminal_cannot_show():
    arguments = ["run", "my models/plant.py", "--changes", "1", "--tau-t", "1"]
    result = CliRunner(charset="cp1251").invoke(app, arguments)
    assert (result.exit_code, r"co\xfbt" in result.output) == (0, True)


def test_a_drives_colon_belongs_to_the_file():
    file = Path(r"C:\models\plant.py")
    assert run_command.split_problem(r"C:\models\plant.py:mine") == (file, "mine")
    assert run_command.split_problem(r"C:\models\plant.py") == (file, "problem")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["FDA11"], "Did you mean 'FDA1'"),
        (["FDA1", "--n-t", "0"], "n_t must be at least 1"),
        (["FDA1", "--set", "popsize=5"], "Did you mean 'pop_size'"),
        (["FDA1", "--set", "normalise"], "NAME=VALUE"),
        (["FDA1", "--set", "pop_size=many"], "pop_size must be a whole number"),
        (["FDA1", "--out", "my models/plant.py"], "--out"),
        (["absent.py:problem"], "no file absent.py"),
        (["my models/plant:problem"], "FILE.py:NAME"),
        (["my models/plant.py:problme"], "It has: problem, broken"),
        (["my models/neighbour.py:SHIFT"], "is not a problem"),
        (["my models/plant.py:broken"], 'plant.py", line 5'),
    ],
)
def test_an_error_names_its_cause(arguments, message):
    result = dmoead_run(*arguments)
    assert (result.exit_code, type(result.exception)) == (1, SystemExit)
    assert message in result.output


@pytest.mark.parametrize("n_obj", [2, 3, 8])
def test_plots_draw_the_members(n_obj):
    problem = dm.Problem(
        lambda x, t: x * np.logspace(0, 6, n_obj), [0.5] * n_obj, [1] * n_obj, lambda x, t: t - 0.3
    )
    run = dm.track(problem, dm.DNSGA2(pop_size=10), tau_t=2, changes=3)
    curves, fronts = run.plot(), run.plot_front()
    assert len(curves.lines) == n_obj
    assert all(0.5 < line.get_ydata()[0] < 10 for line in curves.lines)
    assert len(fronts.lines) == (3 if n_obj <= 3 else 30)
    assert "none feasible" in fronts.get_title()
    fronts.figure.canvas.draw()


def test_the_tracking_curve_and_the_repr():
    run = dm.track("FDA1", tau_t=2, changes=3)
    assert np.array_equal(run.plot("HVR").lines[0].get_ydata(), run.hvr)
    assert len(repr(run)) < 120


def test_a_progress_bar_appears_when_a_run_is_long(capsys, monkeypatch):
    monkeypatch.delenv("DMOEAD_QUIET")
    monkeypatch.setattr("dmoead_core.tracking.progress.PROGRESS_DELAY", 1000)
    dm.track("FDA1", tau_t=7, changes=1)
    assert not capsys.readouterr().err
    monkeypatch.setattr("dmoead_core.tracking.progress.PROGRESS_DELAY", 0)
    dm.track("FDA1", tau_t=7, changes=1, progress=False)
    assert not capsys.readouterr().err
    dm.track("FDA1", tau_t=7, changes=1)
    assert "0/7" in capsys.readouterr().err


def test_the_example_in_the_readme_prints_what_it_says(capsys):
    page = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    code, shown = (page.split(f"```{kind}")[1].split("```")[0] for kind in ("python", "text"))
    example = {}
    for seed in range(7):  # another processor makes another run, as another seed does
        exec(code.replace("seed=0", f"seed={seed}"), example)
    printed, (expected,) = (
        np.array(re.findall(r"\d+\.\d", text), float).reshape(-1, 2, 4)
        for text in (capsys.readouterr().out, shown)
    )
    assert len(printed) == 7
    kilowatts = [0, 1, 3]
    assert np.median(printed, axis=0)[:, kilowatts] == pytest.approx(
        expected[:, kilowatts], abs=0.21
    )
    for hour, row in zip((0, 12), expected, strict=True):  # the costs follow, up to rounding
        least, most = (example["heating"](row[:2] + shift, hour)[0] for shift in (-0.05, 0.05))
        assert least < row[2] < most
