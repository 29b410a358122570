"""Module paths of earlier releases, which programs and copies of the notebooks still import."""

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A released module, and where its names are now. A module that still exists comes first in its row.
HOMES = {
    "algorithms": "algorithms catalogue",
    "algorithms.calibrated_detection": "beyond.noise_detection",
    "algorithms.dmoead_m": "algorithms.dmoead_m algorithms.variation",
    "algorithms.dmoead_plus": "beyond.dmoead_plus beyond.plus_generation",
    "algorithms.foresight": "beyond.prediction_and_recall",
    "algorithms.power": "portable",
    "algorithms.responses": "algorithms.change beyond.responses",
    "algorithms.subproblems": "algorithms.subproblems beyond.dmoead_plus",
    "checkpoint": "tracking.checkpoint",
    "claims": "companion.claims",
    "command_run": "cli.run_command",
    "comparison_plots": "companion.comparison_plots",
    "custom.pymoo_copies": "custom.pymoo_clock custom.global_generators",
    "df_protocol": "companion.df_protocol",
    "dispatch": "companion.dispatch",
    "execution": "cli.notebook_runner",
    "experiment": "companion.experiment",
    "gallery": "cli.gallery",
    "paper": "companion.paper",
    "places": "companion.folders",
    "plots": "tracking.plots",
    "precompile": "tracking.precompile",
    "problem_table": "companion.problem_table",
    "problems": "problems catalogue custom.pymoo_adapter",
    "problems.custom": "custom.problem",
    "problems.custom_evaluation": "custom.evaluation custom.rows",
    "problems.df": "beyond.df",
    "problems.df_surfaces": "beyond.df_surfaces",
    "problems.pymoo_adapter": "custom.pymoo_adapter",
    "problems.repair": "custom.repair",
    "problems.sampled": "beyond.sampled_fronts",
    "series": "cli.notebook_series cli.class_copy",
    "significance": "studies.significance",
    "store": "studies.store",
    "study": "studies.study studies.plan",
    "style": "tracking.style",
    "tables": "companion.tables",
    "teaching": "companion.teaching",
    "timing": "companion.timing",
    "tracker": "tracking.tracker",
    "tracking": "tracking tracking.scored_run tracking.progress",
    "tracking.global_generators": "custom.global_generators",
    "workers": "studies.workers studies.one_run",
}


def _load(path: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{path}")


def _forward(module: ModuleType, path: str) -> None:
    """Let `module` answer for the names and the submodules that `path` used to have."""

    def find(name: str) -> Any:
        if (submodule := f"{path}.{name}".lstrip(".")) in HOMES:
            return _load(submodule)
        for home in HOMES.get(path, "").split():
            if name in vars(_load(home)) and not name.startswith("__"):
                return vars(_load(home))[name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        moved = package == __package__ and rest in HOMES
        return importlib.util.spec_from_loader(name, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.partition(".")[2]
        if " " in HOMES[path]:
            _forward(module, path)
        else:  # the very same module, so that setting a name in it takes effect
            sys.modules[module.__name__] = _load(HOMES[path])


def install() -> None:
    """Make the released paths work, to import and as attributes."""
    _forward(sys.modules[__package__], "")
    for path, homes in HOMES.items():
        if homes.split()[0] == path:
            _forward(_load(path), path)
    sys.meta_path.insert(0, _Finder())
