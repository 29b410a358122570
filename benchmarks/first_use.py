"""What the first use costs, with an empty kernel cache: here, and in another checkout.

    python benchmarks/first_use.py [--against FOLDER] [--repeats N] [track] [verify] [00] [readme]

Run it on an idle machine, under Linux or macOS. The checkouts take turns. A figure is the median
of the processor time of a new process and its children. docs/speed.md has the current figures.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A child's time is counted only if its parent waits for it, which the workers' pool must be told.
VERIFY = """
from joblib.externals.loky import get_reusable_executor
from dmoead_core.cli import app
try:
    app(["verify"])
finally:
    get_reusable_executor(reuse=True).shutdown()
"""


def commands(checkout: Path) -> dict[str, list[str]]:
    """Return Python's arguments for each first use."""
    readme = (checkout / "README.md").read_text("utf-8")
    notebook = str(checkout / "notebooks" / "00_start_here.ipynb")
    return {
        "track": ["-c", "import dmoead_core as dm; dm.track('FDA1', 'dMOEAD-M')"],
        "verify": ["-c", VERIFY],
        "00": ["-m", "papermill", notebook, "00.ipynb", "-p", "out", "out"],
        "readme": ["-c", re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0]],
    }


def processor_seconds(checkout: Path, use: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": scratch}
        command, before = [sys.executable, *commands(checkout)[use]], os.times()
        done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{use} failed in {checkout}:\n{done.stdout}{done.stderr}")
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main() -> None:
    uses = list(commands(ROOT))
    parser = argparse.ArgumentParser(description="Measure first uses with an empty kernel cache.")
    parser.add_argument("uses", nargs="*", help=f"any of {', '.join(uses)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", type=Path, help="another checkout")
    arguments = parser.parse_args()
    if not set(arguments.uses) <= set(uses) or arguments.repeats < 1:
        parser.error(f"choose from {', '.join(uses)}, and at least 1 for --repeats")
    checkouts = [folder.resolve() for folder in (ROOT, arguments.against) if folder]
    for use in arguments.uses or uses:
        rounds = [
            [processor_seconds(it, use) for it in checkouts] for _ in range(arguments.repeats)
        ]
        ours, *other = map(statistics.median, zip(*rounds, strict=True))
        ratio = f", {ours / other[0]:.2f} of the other checkout's {other[0]:.1f} s" if other else ""
        print(f"{use}: {ours:.1f} s{ratio}", flush=True)


if __name__ == "__main__":
    main()
