"""Where the notebooks and the shipped results are, in a checkout and in an installed copy."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..files import read_csv

if TYPE_CHECKING:
    import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "bundled"  # only a wheel has this folder
_INSTALLED = _BUNDLED.is_dir()

NOTEBOOKS = (_BUNDLED if _INSTALLED else _PACKAGE.parent) / "notebooks"
SHIPPED_FIGURES = NOTEBOOKS.parent / "figures"
SHIPPED_DATA = _PACKAGE / "companion" / "shipped"  # a copy of its tables that nothing overwrites


def workspace() -> Path:
    """The folder that holds figures/ and output/: the checkout, or else the working folder."""
    return Path.cwd() if _INSTALLED else _PACKAGE.parent


def shipped_runs() -> "pd.DataFrame":
    """Return our 2,880 runs of the paper's Table 3, which `compare` takes joined to a study.

    A row is a run: `rgd` and `hvr` are its means over its 100 `environments`.
    """
    runs = read_csv(SHIPPED_DATA / "table3_runs.csv")
    return runs.rename(columns={"rgd_mean": "rgd", "hvr_mean": "hvr"})
