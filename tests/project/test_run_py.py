"""run.py in a scratch checkout. pip and the commands are noted down, and not run."""

import os
import platform
import runpy
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "课程 é"
    folder.mkdir()
    for path in [ROOT / "run.py", ROOT / "pyproject.toml", *ROOT.glob("requirements*.txt")]:
        shutil.copy(path, folder)
    return folder


@pytest.fixture
def script(checkout):
    """The script's globals."""
    return runpy.run_path(str(checkout / "run.py"))["main"].__globals__


@pytest.fixture
def run(script):
    """Call the script, and return what it gave to the environment's Python."""
    calls = []
    script["python"] = lambda *arguments, **options: calls.append(arguments)
    script["subprocess"] = SimpleNamespace(
        call=lambda command: subprocess.call([*command, "--without-pip"])
    )

    def run(*arguments):
        calls.clear()
        script["main"](list(arguments))
        return list(calls)

    return run


def installed(calls):
    return {word.split(">=")[0] for call in calls if call[:2] == ("-m", "pip") for word in call}


def test_a_command_installs_what_it_needs_and_only_once(run, checkout):
    extras = {"jupyterlab", "nbval", "distributed", "pymoo"}
    first = installed(run("reproduce"))
    assert {"numba", "papermill", "--only-binary=:all:", "--constraint=requirements.txt"} <= first
    assert not first & extras
    assert installed(run("lab")) & extras == {"jupyterlab"}
    assert not installed(run("reproduce"))
    assert installed(run("reproduce", "--scheduler=address")) & extras == {"distributed"}
    assert "--requirement=requirements-site.txt" in installed(run("slides"))
    assert not installed(run("site"))
    assert extras | {"playwright", "--requirement=requirements-site.txt"} <= installed(run("test"))
    assert not installed(run("lab"))

    with (checkout / "requirements.txt").open("a") as pins:
        pins.write("six==1.17.0\n")
    assert {"numba", "--editable"} <= installed(run("reproduce"))
    assert "jupyterlab" in installed(run("lab"))


def test_lab_opens_as_soon_as_the_install_ends(run):
    *before, last = run("lab")
    assert {call[:2] for call in before} == {("-m", "pip")}
    assert last[:2] == ("-m", "jupyterlab")


def test_arguments_go_to_pytest(run):
    call = run("test", "-k", "oldest", "--help")[-1]
    assert call[:2] + call[-3:] == ("-m", "pytest", "-k", "oldest", "--help")


def test_the_oldest_set_has_an_environment_of_its_own(run, script, checkout):
    script["NEWEST_PYTHON_FOR_OLDEST_SET"] = sys.version_info[:2]
    assert "--constraint=requirements-oldest.txt" in installed(run("test-oldest"))
    assert [path.name for path in checkout.glob(".venv*")] == [".venv-oldest"]


def test_an_earlier_releases_environment_is_kept_and_its_link_is_made_ascii(run, script, checkout):
    venv = checkout / ".venv"
    script["make_venv"](venv)
    (packages,) = venv.glob("[Ll]ib/**/site-packages")
    (packages / "_dmoead_core.pth").write_text(str(checkout), "utf-8")
    (packages / "kept.py").touch()
    (checkout / "linked.py").touch()
    assert "numba" in installed(run("reproduce"))
    assert (packages / "_dmoead_core.pth").read_bytes().isascii()
    subprocess.run([script["interpreter"](venv), "-I", "-c", "import kept, linked"], check=True)


@pytest.mark.parametrize(
    ("system", "version", "advice"),
    [
        ("macOS x86_64", (3, 14), "Install Python 3.13"),
        ("Linux x86_64", (3, 15), "Install Python 3.14"),
        ("Linux x86_64", (3, 10), "Install Python 3.14"),
        ("Windows arm64", (3, 13), "built for one of: Windows amd64"),
    ],
)
def test_without_wheels_it_gives_advice_and_makes_nothing(
    run, script, checkout, system, version, advice
):
    script["this_system"] = lambda: system
    script["sys"] = SimpleNamespace(version_info=version, exit=sys.exit)
    with pytest.raises(SystemExit, match=advice):
        run("lab")
    assert not (checkout / ".venv").exists()


@pytest.mark.parametrize(
    ("system", "machine", "libc", "name"),
    [
        ("win32", "win-amd64", "", "Windows amd64"),
        ("Darwin", "arm64", "", "macOS arm64"),
        ("Linux", "aarch64", "glibc", "Linux aarch64"),
        ("Linux", "x86_64", "musl", "Linux without glibc x86_64"),
    ],
)
def test_systems_are_told_apart(script, monkeypatch, system, machine, libc, name):
    script["sys"] = SimpleNamespace(platform=system.lower(), maxsize=2**63 - 1)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: machine)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "libc_ver", lambda: (libc, ""))
    assert script["this_system"]() == name


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
def test_sigterm_is_passed_on(run, script, checkout):
    script["make_venv"](checkout / ".venv")
    child = "import os, time; time.sleep(0.5); print(os.getpid(), flush=True); time.sleep(60)"
    command = [sys.executable, "-c", f"import run; run.python('-c', {child!r})"]
    with subprocess.Popen(command, cwd=checkout, stdout=subprocess.PIPE) as process:
        pid = int(process.stdout.readline())
        process.terminate()
    assert not psutil.pid_exists(pid)
    assert process.returncode == 128 + signal.SIGTERM


def test_an_unknown_command_is_refused():
    done = subprocess.run([sys.executable, ROOT / "run.py", "tset"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "Unknown command 'tset'" in done.stderr
