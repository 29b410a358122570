"""Parameters that papermill turns into another type."""

import json
import os
import subprocess
import sys

import pytest

from dmoead_core.companion.folders import NOTEBOOKS


def python(*words, cwd, **environment):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


def set_up_notebook_23(folder, *words):
    """Run it under papermill as far as its set-up, since the timings below would take minutes."""
    notebook = json.loads((NOTEBOOKS / "23_running_time.ipynb").read_bytes())
    cells = notebook["cells"]
    set_up = next(k for k, cell in enumerate(cells) if "Experiment(" in "".join(cell["source"]))
    probe = cells[set_up] | {"id": "probe", "source": "open(f'extras_{with_extras}', 'w').close()"}
    cells[set_up + 1 :] = [probe]
    (folder / "short.ipynb").write_text(json.dumps(notebook))
    return python("-m", "papermill", "short.ipynb", "done.ipynb", *words, cwd=folder)


@pytest.mark.parametrize(("word", "out"), [("false", "2027_02_01"), ("No", "2013")])
def test_words_and_digits_have_their_plain_meaning(tmp_path, word, out):
    done = set_up_notebook_23(tmp_path, "-p", "extras", word, "-p", "out", out)
    assert done.returncode == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir() if not path.suffix} == {"extras_False", out}


@pytest.mark.parametrize("words", [("-y", "out: 2027_02_01"), ("-p", "extras", "perhaps")])
def test_what_has_no_plain_meaning_is_refused_by_name(tmp_path, words):
    done = set_up_notebook_23(tmp_path, *words)
    assert f"{words[1].split(':')[0]} must" in done.stderr.strip().splitlines()[-1]
    assert not (tmp_path / "20270201").exists()
