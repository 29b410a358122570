"""The Python examples of the READMEs and the docs run, and print what their page shows.

A page's `python` blocks run in order, as one script in an empty folder. A `text` block that
follows one in the same section is its output. Its words must be equal everywhere. Its numbers
must be equal on a machine like ours, since on another a run may differ as with another seed.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from dmoead_core.companion import machine

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^ *```(?P<kind>\w*)\n(?P<body>.*?)^ *```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")


def examples(page):
    """Yield each example's first line number, its code, and the output shown, if any."""
    blocks = list(BLOCK.finditer(page))
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        if block["kind"] == "python":
            shows = after and after["kind"] == "text"
            shows = shows and "\n#" not in page[block.end() : after.start()]
            line = page.count("\n", 0, block.start("body"))
            yield line, textwrap.dedent(block["body"]), after["body"] if shows else None


def parts(output):
    """Return an output's words and numbers, however they are spaced."""
    pieces = NUMBER.split(output)
    return ["".join(words.split()) for words in pieces[::2]], pieces[1::2]


def check(page, folder, like_ours):
    script, outputs = "", []
    for line, code, shown in examples(page):
        # A traceback's line numbers are then the page's.
        script += "\n" * (line - script.count("\n")) + code + "print(end='\\0')\n"
        outputs.append(shown)
    (folder / "page.py").write_text(script, "utf-8")
    (folder / "empty").mkdir()
    done = subprocess.run(
        [sys.executable, folder / "page.py"],
        cwd=folder / "empty",
        env=os.environ | {"MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    for printed, shown in zip(done.stdout.split("\0")[:-1], outputs, strict=True):
        if shown is not None:
            (words, numbers), (shown_words, shown_numbers) = parts(printed), parts(shown)
            assert words == shown_words, f"It printed:\n{printed}"
            assert numbers == shown_numbers or not like_ours, f"It printed:\n{printed}"


@pytest.mark.parametrize(
    "path",
    [path for path in PAGES if "```python" in path.read_text("utf-8")],
    ids=lambda path: path.name,
)
def test_the_examples_of_a_page(path, tmp_path):
    check(path.read_text("utf-8"), tmp_path, machine.is_like_ours())


SAMPLE = """
```python
cost = 12.8
```

- Later:

  ```python
  print("FDA1 costs", cost)
  ```

  ```text
  FDA1   costs 12.8
  ```
"""


def test_blocks_share_their_names(tmp_path):
    check(SAMPLE, tmp_path, like_ours=True)


def test_on_an_unlike_machine_the_numbers_may_differ(tmp_path):
    check(SAMPLE.replace("costs 12.8", "costs 12.9"), tmp_path, like_ours=False)


@pytest.mark.parametrize(
    ("old", "new", "like_ours", "complaint"),
    [
        ("cost = ", "price = ", False, "line 9.*NameError"),
        ("costs 12.8", "costs 12.9", True, "It printed"),
        ("FDA1  ", "FDA2", False, "It printed"),
        ("costs 12.8", "costs 12.8 3", False, "It printed"),
    ],
)
def test_a_broken_example_or_an_outdated_output_fails(tmp_path, old, new, like_ours, complaint):
    with pytest.raises(AssertionError, match=f"(?s){complaint}"):
        check(SAMPLE.replace(old, new), tmp_path, like_ours)
