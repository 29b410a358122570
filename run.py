"""Install what a command needs into .venv, at the pinned versions, then run the command there.

python run.py verify [FLAGS]      check in a minute that Table 3's runs come back on this machine
python run.py reproduce [FLAGS]   make every table and figure (--quick: 3 runs a cell)
python run.py test [ARGS]         pytest, and nbval over every notebook
python run.py test-oldest [ARGS]  the same on the oldest versions supported, in .venv-oldest
python run.py lab [ARGS]          open the notebooks in JupyterLab
python run.py site [ARGS]         build the web site
python run.py slides [ARGS]       make the lecture's slides, as one file that needs no network
python run.py lint                ruff on all code, mypy and import-linter on the source
python run.py refresh [NB ...]    execute notebooks in place, ready to commit
python run.py benchmark [ARGS]    race the algorithms against pygmo and pymoo
"""

from __future__ import annotations

import hashlib
import os
import platform
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
OLDEST_VENV = ROOT / ".venv-oldest"
OLDEST_PYTHON = (3, 11)
# The newest Python for which every pin has a wheel. tools/check_wheels.py checks this table.
NEWEST_PYTHON = {
    "Windows amd64": (3, 14),
    "macOS arm64": (3, 14),
    "macOS x86_64": (3, 13),
    "Linux x86_64": (3, 14),
    "Linux aarch64": (3, 14),
}
NEWEST_PYTHON_FOR_OLDEST_SET = (3, 13)
COMPILE = "from dmoead_core.tracking.precompile import compile_kernels; compile_kernels()"


def this_system() -> str:
    """Name the system that this Python was built for, as `NEWEST_PYTHON` does."""
    if sys.platform == "win32":
        return "Windows " + sysconfig.get_platform().replace("win-", "")
    name = platform.system().replace("Darwin", "macOS")
    if name == "Linux" and platform.libc_ver()[0] != "glibc":
        name = "Linux without glibc"
    return f"{name} {platform.machine() if sys.maxsize > 2**32 else '32-bit'}"


def require_wheels(venv: Path) -> None:
    """Leave with advice, if the pins have no wheels for this Python on this system."""
    system = this_system()
    if system not in NEWEST_PYTHON:
        sys.exit(
            f"The libraries that we need have no wheels for this Python's system, {system}. Use a "
            f"Python built for one of: {', '.join(NEWEST_PYTHON)}. Or see docs/install.md."
        )
    newest = NEWEST_PYTHON_FOR_OLDEST_SET if venv == OLDEST_VENV else NEWEST_PYTHON[system]
    kind = platform.python_implementation()
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        kind = "free-threaded " + kind
    if kind != "CPython" or not OLDEST_PYTHON <= sys.version_info[:2] <= newest:
        sys.exit(
            f"This is {kind} {platform.python_version()}, but on {system} the libraries that we "
            f"need have wheels for the standard Python 3.{OLDEST_PYTHON[1]} to 3.{newest[1]}. "
            f"Install Python 3.{newest[1]} from python.org, and run this command with it."
        )


def interpreter(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def python(*arguments: str, venv: Path = VENV, cwd: Path | None = ROOT, advice: str = "") -> None:
    """Run the project's interpreter. If it fails, print `advice` and leave with its exit code."""
    program = interpreter(venv)
    environment = dict(os.environ)
    # Jupyter looks here first, so no kernel that the user registered can stand in for ours.
    environment["JUPYTER_PATH"] = str(venv / "share" / "jupyter")
    environment["PATH"] = os.pathsep.join([str(program.parent), os.environ.get("PATH", "")])
    # A pipe on Windows has a narrow code page, in which a Chinese path would be an error.
    environment.setdefault("PYTHONIOENCODING", ":backslashreplace")
    process = subprocess.Popen([str(program), *arguments], cwd=cwd, env=environment)
    signal.signal(signal.SIGTERM, lambda number, frame: process.terminate())
    while process.returncode is None:
        try:
            process.wait()
        except KeyboardInterrupt:
            continue  # The child got the Ctrl-C too: let it shut down in its own way.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if process.returncode > 0 and advice:
        print(advice, file=sys.stderr)
    if process.returncode:
        sys.exit(process.returncode if process.returncode > 0 else 128 - process.returncode)


def make_venv(venv: Path) -> None:
    """Make the environment, unless a working one was made in this very place."""
    stamp = venv / "location.stamp"
    if interpreter(venv).exists() and stamp.exists() and stamp.read_text("utf-8") == str(ROOT):
        return
    require_wheels(venv)
    if venv.exists() and any(venv.iterdir()) and not (venv / "pyvenv.cfg").exists():
        sys.exit(f"{venv} is not a virtual environment. Move it away, then try again.")
    print(f"Making {venv.name}", flush=True)
    # Only an environment of our own making is emptied; one that the user made is added to.
    clear = ["--clear"] if stamp.exists() else []
    if subprocess.call([sys.executable, "-m", "venv", *clear, str(venv)]):
        sys.exit(f"Could not make {venv.name}. On Debian and Ubuntu, install python3-venv first.")
    stamp.write_text(str(ROOT), "utf-8")


def link_checkout(venv: Path) -> None:
    """Make the editable install name the checkout by a relative path, which is plain ASCII.

    pip writes the full path in UTF-8, and older Pythons read it in the system's code page.
    """
    packages = "Lib/site-packages" if os.name == "nt" else "lib/*/site-packages"
    for link in venv.glob(f"{packages}/*dmoead_core.pth"):
        relative = os.path.relpath(ROOT, link.parent).encode("ascii")
        if link.read_bytes() != relative:
            link.write_bytes(relative)


def install(*also: str, without: tuple[str, ...] = (), venv: Path = VENV) -> None:
    """Install the checkout and its dependencies, `also` these extras or requirements files."""
    make_venv(venv)
    link_checkout(venv)
    if sys.version_info < OLDEST_PYTHON:
        require_wheels(venv)
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = [line for line in project["dependencies"] if line.split(">=")[0] not in without]
    for name in also:
        wanted += project["optional-dependencies"].get(name, [f"--requirement={name}"])

    # The stamp is a digest of the files that say what to install, then all that was installed.
    sources = [ROOT / "pyproject.toml", *sorted(ROOT.glob("requirements*.txt"))]
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    stamp = venv / "installed.stamp"
    done = stamp.read_text("utf-8").splitlines() if stamp.exists() else []
    done = done if digest in done else [digest]
    if set(wanted) <= set(done):
        return
    print(f"Installing into {venv.name}", flush=True)
    pins = "requirements-oldest.txt" if venv == OLDEST_VENV else "requirements.txt"
    pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--only-binary=:all:", "--no-warn-conflicts"]  # what we leave out would be a conflict
    if not sys.dont_write_bytecode:
        pip.append("--no-compile")  # Python will keep the bytecode of just what is imported
    advice = (
        "Could not install. Check the network and the free disk space. If pip found no version "
        f"that fits, delete {venv.name} and see docs/install.md for the systems that have wheels."
    )
    python(*pip, f"--constraint={pins}", *wanted, venv=venv, advice=advice)
    if done == [digest]:
        python(*pip, "--no-deps", "--editable", ".", venv=venv, advice=advice)
        link_checkout(venv)
    stamp.write_text("\n".join(dict.fromkeys(done + wanted)), "utf-8")


def verify(arguments: list[str]) -> None:
    install(without=("jupyterlab", "nbval"))
    python("-m", "dmoead_core", "verify", *arguments, cwd=None)


def reproduce(arguments: list[str]) -> None:
    on_cluster = any(argument.startswith("--scheduler") for argument in arguments)
    install(*["dask"] if on_cluster else [], without=("jupyterlab", "nbval"))
    python("-m", "dmoead_core", "reproduce", *arguments, cwd=None)


def run_pytest(venv: Path, *arguments: str) -> None:
    python("-c", COMPILE, venv=venv)
    side_by_side = ["--numprocesses=auto", "--maxprocesses=4"]
    python("-m", "pytest", "--nbval-current-env", *side_by_side, *arguments, venv=venv)


def test(arguments: list[str]) -> None:
    install("dask", "test", "requirements-site.txt")
    run_pytest(VENV, "--nbval", *arguments)


def test_oldest(arguments: list[str]) -> None:
    install("dask", "test", venv=OLDEST_VENV)
    run_pytest(OLDEST_VENV, "--nbval", *arguments)


def lab(arguments: list[str]) -> None:
    install(without=("nbval",))
    python("-m", "jupyterlab", "--FileContentsManager.preferred_dir=notebooks", *arguments)


def site(arguments: list[str]) -> None:
    install("requirements-site.txt", without=("jupyterlab", "nbval"))
    python(str(ROOT / "tools" / "build_site.py"), *arguments, cwd=None)


def slides(arguments: list[str]) -> None:
    install("requirements-site.txt", without=("jupyterlab", "nbval"))
    python(str(ROOT / "tools" / "build_slides.py"), *arguments, cwd=None)


def lint(arguments: list[str]) -> None:
    install("dask", "test")
    python("-m", "ruff", "check", *arguments)
    python("-m", "ruff", "format", "--check")
    python("-m", "mypy")
    python("-c", "from importlinter.cli import lint_imports_command as check; check()")


def refresh(arguments: list[str]) -> None:
    install(without=("jupyterlab", "nbval"))
    python(str(ROOT / "tools" / "refresh_notebooks.py"), *arguments, cwd=None)


def benchmark(arguments: list[str]) -> None:
    install("test", "requirements-benchmarks.txt")
    python(str(ROOT / "benchmarks" / "speed.py"), *arguments, cwd=None)


TASKS = verify, reproduce, test, test_oldest, lab, site, slides, lint, refresh, benchmark
COMMANDS = {task.__name__.replace("_", "-"): task for task in TASKS}


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
        return
    if arguments[0] not in COMMANDS:
        sys.exit(f"Unknown command {arguments[0]!r}.\n\n{__doc__}")
    COMMANDS[arguments[0]](arguments[1:])


if __name__ == "__main__":
    main(sys.argv[1:])
