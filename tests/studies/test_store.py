"""Stored runs survive kills, damage, full disks, each other and later releases."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dmoead_core as dm
from dmoead_core.studies import store

STUDY = {
    "problems": "FDA1",
    "algorithms": "dMOEAD-M",
    "settings": [(2, 5)],
    "runs": 3,
    "changes": 3,
    "jobs": 1,
    "progress": False,
}
LONGER = STUDY | {"runs": 40, "changes": 30}


def assert_same(left, right):
    """A store's table has the settings too, after the columns of a study."""
    pd.testing.assert_frame_equal(left.iloc[:, : right.shape[1]], right, check_exact=True)


def stored(folder):
    """Each stored file, with what would change if it were written again."""
    return {path: path.stat().st_mtime_ns for path in sorted(folder.glob(store.PATTERN))}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start_study(options, progress="False"):
    code = f"import time, dmoead_core as dm; dm.run_study(**{options} | dict(progress={progress}))"
    return subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL)


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_killed_study_resumes_to_the_same_table_and_leaves_no_worker(
    tmp_path, tmp_path_factory, monkeypatch, name
):
    # As on Windows, a worker's parent seems never to change.
    hooks = tmp_path_factory.mktemp("hooks")
    (hooks / "sitecustomize.py").write_text("import os; os.getppid = lambda id=os.getppid(): id")
    monkeypatch.setenv("PYTHONPATH", str(hooks), prepend=os.pathsep)
    # It stalls after five runs, so that it cannot finish before the signal on a fast machine.
    stall = "lambda done, total: time.sleep(60 * (done == 5))"
    with start_study(LONGER | {"out": str(tmp_path), "jobs": 2}, stall) as process:
        try:
            wait_until(lambda: len(stored(tmp_path)) == 5)
            workers = psutil.Process(process.pid).children()
        finally:
            process.send_signal(getattr(signal, name))

    def is_gone(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(workers) >= 2
    wait_until(lambda: all(map(is_gone, workers)), seconds=30)
    kept = stored(tmp_path)
    assert len(kept) == 5
    assert_same(dm.run_study(**LONGER, out=tmp_path), dm.run_study(**LONGER, out=None))
    assert kept.items() <= stored(tmp_path).items()


def test_a_worker_that_dies_gives_a_clear_error():
    fatal = dm.Problem(lambda x, t: os._exit(1), [0], [1])
    with pytest.raises(RuntimeError, match="A worker process died"):
        dm.run_study(**STUDY | {"problems": fatal, "jobs": 2}, out=None)


def test_two_studies_share_a_folder(tmp_path):
    with start_study(LONGER | {"out": str(tmp_path)}) as other:
        wait_until(lambda: stored(tmp_path))
        table = dm.run_study(**LONGER, out=tmp_path)
    assert other.returncode == 0
    assert_same(table, dm.run_study(**LONGER, out=None))
    assert_same(dm.load_results(tmp_path), table)


def alter_a_number(path):
    table = pq.read_table(path)
    position = table.schema.get_field_index("rgd")
    pq.write_table(table.set_column(position, "rgd", pa.array([0.0] * len(table))), path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_bytes(bytes(1000) + path.read_bytes()[1000:]),
        alter_a_number,
    ],
)
def test_a_damaged_file_is_noticed_and_made_again(tmp_path, damage):
    table = dm.run_study(**STUDY, out=tmp_path)
    damage(next(iter(stored(tmp_path))))
    with pytest.raises(ValueError, match=r"seed0.*damaged: delete it"):
        dm.load_results(tmp_path)
    assert_same(dm.run_study(**STUDY, out=tmp_path), table)
    assert_same(dm.load_results(tmp_path), table)


def test_a_full_disk_stops_the_study_and_damages_nothing(tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    table = dm.run_study(**STUDY, out=tmp_path)
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match=r"(?s)the disk is full.*3 of 5 runs are stored"):
        dm.run_study(**STUDY | {"runs": 5}, out=tmp_path)
    assert sorted(tmp_path.rglob("*")) == before
    assert_same(dm.load_results(tmp_path), table)


def test_runs_of_two_lengths_are_told_apart(tmp_path):
    dm.run_study(**STUDY, out=tmp_path)
    dm.run_study(**STUDY | {"changes": 2}, out=tmp_path)
    assert dm.load_results(tmp_path).groupby("changes").size().to_dict() == {2: 6, 3: 9}


def test_an_empty_folder_is_an_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="no stored runs"):
        dm.load_results(tmp_path / "typo")


def test_a_newer_format_is_refused(tmp_path):
    dm.run_study(**STUDY, out=tmp_path)
    path = next(iter(stored(tmp_path)))
    header = {store.METADATA_KEY: json.dumps({"format": store.FORMAT + 1})}
    pq.write_table(pq.read_table(path).replace_schema_metadata(header), path)
    with pytest.raises(ValueError, match="upgrade dmoead-core"):
        dm.load_results(tmp_path)


@pytest.mark.parametrize("version", range(1, store.FORMAT + 1))
def test_every_format_opens_whole(version):
    sample = Path(__file__).parents[1] / "formats" / f"store_{version}"
    table, file = dm.load_results(sample), next(iter(stored(sample)))
    assert json.loads(pq.read_metadata(file).metadata[store.METADATA_KEY])["format"] == version
    assert table.t.tolist()[:2] == [0, 0.2]
    assert_same(table, pd.read_parquet(file))
    assert set(table[["pop_size", "theta"]].isna().to_numpy().ravel()) == {version < 4}
