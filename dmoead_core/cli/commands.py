"""The `dmoead` command. Each subcommand imports what it needs, and hands over at once."""

import contextlib
import io
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import typer

app = typer.Typer(
    help="Dynamic multi-objective optimisation with dMOEAD-M.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use; by default, one a core.")
]


@contextlib.contextmanager
def plain_errors(*also: type[Exception]) -> Iterator[None]:
    """Report bad input, or a file that cannot be used, without a traceback."""
    expected: tuple[type[Exception], ...] = (ValueError, TypeError, OSError, *also)
    try:
        yield
    except expected as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


@contextlib.contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let SIGTERM pass through every `finally`, as Ctrl-C does, so that children are stopped."""
    if threading.current_thread() is not threading.main_thread():
        yield  # no other thread gets signals
        return
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@app.callback()
def _print_any_text() -> None:
    # A pipe on Windows has a narrow code page, in which a Chinese path would be an error.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@app.command()
def verify(
    runs: Annotated[int, typer.Option(metavar="N", help="Runs of each entry, up to 30.")] = 1,
    jobs: _Jobs = None,
) -> None:
    """Make one run of each of Table 3's 96 entries, and compare it with the shipped one."""
    from ..companion.reproduction import verification

    with plain_errors(RuntimeError), _unwinding_on_sigterm():
        agrees, text = verification.verify(runs, jobs)
    typer.echo(text)
    if not agrees:
        raise typer.Exit(1)


@app.command()
def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Make a tenth of the runs, and write to output/quick.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write everything here, not to figures/ and output/."),
    ] = None,
    jobs: _Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Make the runs on this Dask cluster.")
    ] = None,
    only: Annotated[
        str | None, typer.Option(metavar="20,21", help="Only the notebooks with these numbers.")
    ] = None,
    patience: Annotated[
        float,
        typer.Option(metavar="MINUTES", help="Give up on a notebook that stands still this long."),
    ] = 20,
    paper: Annotated[
        bool, typer.Option("--paper", help="Only Tables 1 to 4 and Figs. 1 to 8.")
    ] = False,
) -> None:
    """Make every table and figure, and say whether they are ours. Stored runs are reused."""
    from ..companion.reproduction import notebook_runner, notebook_series

    with plain_errors(notebook_runner.NotebookError), _unwinding_on_sigterm():
        agrees = notebook_series.reproduce(
            quick=quick,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            only=only,
            patience=patience,
            paper=paper,
        )
    if not agrees:
        raise typer.Exit(1)


@app.command()
def run(
    problem: Annotated[
        str, typer.Argument(metavar="PROBLEM", help="A name such as FDA1, or FILE.py:NAME.")
    ],
    algorithm: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="By default dMOEAD-M, or on your own problem dMOEAD-M+."),
    ] = None,
    tau_t: Annotated[int, typer.Option(metavar="N", help="Generations an environment.")] = 25,
    n_t: Annotated[int, typer.Option(metavar="N", help="Environments in a unit of time.")] = 5,
    changes: Annotated[int, typer.Option(metavar="N", help="Environments to run.")] = 100,
    warmup: Annotated[
        int, typer.Option(metavar="N", help="Generations in the first environment, if not 0.")
    ] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="A seed repeats its run.")] = 0,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A setting, such as pop_size=50. Repeatable."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("output"),
) -> None:
    """Track one problem. Print a summary; write the scores and members as CSV, and a plot."""
    from .run_command import UserCodeError, run_and_save

    schedule = {"tau_t": tau_t, "n_t": n_t, "changes": changes, "warmup": warmup}
    with plain_errors(UserCodeError):
        report = run_and_save(
            problem, algorithm, settings or [], out.expanduser(), seed, **schedule
        )
    typer.echo(report)


@app.command()
def notebooks(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is missing.")],
    student: Annotated[
        bool, typer.Option("--student", help="Leave out the solutions and our checks of the text.")
    ] = False,
) -> None:
    """Copy the notebooks, and the pages that they link to. No file is ever overwritten."""
    from ..companion.course import class_copy

    with plain_errors():
        copied, kept = class_copy.copy_notebooks(folder.expanduser(), student)
    typer.echo(f"Notebooks copied to {folder}: {len(copied)}")
    for name in kept:
        typer.echo(f"Kept your {name}, which differs from the original.")


@app.command()
def mark(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The class's hand-ins, as a folder or a zip.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default, marks.csv in DIR, or beside the zip."),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each lesson.")] = 60,
    layout: Annotated[
        Literal["moodle", "canvas", "blackboard", "each"] | None,
        typer.Option(help="How files are named. each: one student an entry at the top."),
    ] = None,
) -> None:
    """Mark a class's exercises, with feedback for each student. This runs their code, as you."""
    from ..companion.course import marking

    folder = folder.expanduser()
    with plain_errors(), _unwinding_on_sigterm():
        out = out or (folder.parent if folder.is_file() else folder) / "marks.csv"
        typer.echo("\n".join(marking.mark(folder, out.expanduser(), time_limit, layout)))
