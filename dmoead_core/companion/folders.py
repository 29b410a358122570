"""Where the notebooks and the shipped results are, in a checkout and in an installed copy."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..catalogue import get_algorithm, get_problem
from ..files import read_csv
from ..studies.plan import conditions

if TYPE_CHECKING:
    import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "bundled"  # only a wheel has this folder
_INSTALLED = _BUNDLED.is_dir()

NOTEBOOKS = (_BUNDLED if _INSTALLED else _PACKAGE.parent) / "notebooks"
SHIPPED_FIGURES = NOTEBOOKS.parent / "figures"
SHIPPED_DATA = _PACKAGE / "companion" / "shipped"  # the tables that `reproduce` compares with
RECORD = SHIPPED_DATA / "record"


def workspace() -> Path:
    """The folder that holds figures/ and output/: the checkout, or else the working folder."""
    return Path.cwd() if _INSTALLED else _PACKAGE.parent


def shipped_runs() -> "pd.DataFrame":
    """Return our 2,880 runs of the paper's Table 3, which `compare` takes joined to a study.

    A row is a run: `rgd` and `hvr` are its means over its 100 `environments`.
    """
    import pandas as pd

    runs = read_csv(SHIPPED_DATA / "table3_runs.csv")
    pairs = runs[["problem", "algorithm"]].drop_duplicates().to_numpy()
    alike = pd.DataFrame(
        {
            "problem": problem,
            "algorithm": name,
            **conditions(get_problem(problem), get_algorithm(name)),
        }
        for problem, name in pairs
    )
    return runs.merge(alike, how="left").rename(columns={"rgd_mean": "rgd", "hvr_mean": "hvr"})
