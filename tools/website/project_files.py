"""The one list of files from which the site and its zip are built."""

import shutil
import subprocess
import zipfile
from pathlib import Path

from dmoead_core.companion.reproduction.gallery import CAPTIONS

ARCHIVE = "dmoead"
# What is ours in a folder without git, where a teacher's marks may lie anywhere among our files.
OURS = (
    *(".ci/run", ".github/workflows/*.yml", ".gitattributes", ".gitignore"),
    *("README.md", "README.zh-CN.md", "CHANGELOG.md", "CITATION.cff", "LICENSE"),
    *("run.py", "conftest.py", "pyproject.toml", "environment.yml", "requirements*.txt"),
    *("notebooks/[0-9][0-9]_*.ipynb", "docs/*.md", "figures/README.md"),
    *(f"figures/{stem}.*" for stem in CAPTIONS),
    *(f"{folder}/**/*.py" for folder in ("benchmarks", "dmoead_core", "tests", "tools")),
    *("dmoead_core/**/*.toml", "dmoead_core/py.typed"),
    *("dmoead_core/companion/data/*", "dmoead_core/companion/shipped/**/*"),
    *("benchmarks/agreement.csv", "tests/short_runs.txt", "tests/formats/**/*"),
    *("tools/*.txt", "tools/website/*.md", "tools/website/static/*"),
)


def tracked(project: Path) -> list[Path]:
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=project, encoding="utf-8")
    return [project / name for name in listed.split("\0")]


def known(project: Path) -> list[Path]:
    return [path for pattern in OURS for path in project.glob(pattern)]


def copy_and_pack(project: Path, source: Path) -> None:
    """Copy the project's own files to `source`, and put a zip of the same files beside them."""
    paths = tracked(project) if (project / ".git").exists() else known(project)
    source.mkdir()
    target = source / f"{ARCHIVE}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(filter(Path.is_file, set(paths))):
            name = path.relative_to(project)
            archive.write(path, ARCHIVE / name)
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, source / name)
