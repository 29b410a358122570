"""The Python examples of the READMEs and the docs run, and print what their page shows.

A page's `python` blocks run in order, as one script in an empty folder. A `text` block that
follows one in the same section is its output. Its words must be equal. Its numbers must be
close, since only the paper's own runs have the same bits on every machine.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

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


def is_close(printed, shown):
    """Allow 5%, or one step of a decimal's last digit, which rounding alone may change."""
    decimals = re.fullmatch(r"-?\d+\.(\d+)", shown)
    step = 1.001 * 10 ** -len(decimals[1]) if decimals else 0
    return float(printed) == pytest.approx(float(shown), rel=0.05, abs=step)


def check(page, folder):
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
            assert all(map(is_close, numbers, shown_numbers)), f"It printed:\n{printed}"


@pytest.mark.parametrize(
    "path",
    [path for path in PAGES if "```python" in path.read_text("utf-8")],
    ids=lambda path: path.name,
)
def test_the_examples_of_a_page(path, tmp_path):
    check(path.read_text("utf-8"), tmp_path)


SAMPLE = """
```python
cost = 12.8
```

- Later:

  ```python
  print("FDA1 costs", cost)
  ```

  ```text
  FDA1   costs 12.9
  ```
"""


def test_blocks_share_their_names_and_numbers_need_only_be_close(tmp_path):
    check(SAMPLE, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("cost = ", "price = ", "line 9.*NameError"),
        ("12.9", "14.0", "It printed"),
        ("FDA1  ", "FDA2", "It printed"),
        ("12.9", "12.9 3", "It printed"),
    ],
)
def test_a_broken_example_or_an_outdated_output_fails(tmp_path, old, new, complaint):
    with pytest.raises(AssertionError, match=f"(?s){complaint}"):
        check(SAMPLE.replace(old, new), tmp_path)
