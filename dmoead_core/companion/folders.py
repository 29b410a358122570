"""Where the notebooks and the shipped results are, in a checkout and in an installed copy."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "bundled"  # only a wheel has this folder
_INSTALLED = _BUNDLED.is_dir()

NOTEBOOKS = (_BUNDLED if _INSTALLED else _PACKAGE.parent) / "notebooks"
SHIPPED_FIGURES = NOTEBOOKS.parent / "figures"
SHIPPED_DATA = _PACKAGE / "companion" / "shipped"  # a copy of its tables that nothing overwrites


def workspace() -> Path:
    """The folder that holds figures/ and output/: the checkout, or else the working folder."""
    return Path.cwd() if _INSTALLED else _PACKAGE.parent
