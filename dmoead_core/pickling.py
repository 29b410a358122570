"""What pickle finds in a user's object, and how to tell their code from a library's."""

import functools
import hashlib
import sysconfig
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
from numba.core.dispatcher import Dispatcher


def pickled_contents(thing: Any) -> tuple[bytes, list[Any]]:
    """Return a digest of all that pickle finds in `thing`, and the objects that it met.

    A function counts with the globals that it reads, and a module that is no library with its own.
    """
    digest, met = hashlib.sha256(), {}

    class Reader(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            if type(part) not in (int, float, str):
                met[id(part)] = part
            if is_compiled(part):
                return str(id(part))
            if isinstance(part, ModuleType | FunctionType):
                names = vars(part) if isinstance(part, ModuleType) else part.__globals__
                return repr(part) if is_library(names) else None
            return repr(part) if isinstance(part, type | BuiltinFunctionType) else None

        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, ModuleType):
                return dict, (), {k: v for k, v in vars(part).items() if not k.startswith("__")}
            if isinstance(part, FunctionType):
                # No module has this twin under its name, so it goes by value.
                twin = FunctionType(part.__code__, part.__globals__, None, None, part.__closure__)
                twin.__defaults__, twin.__kwdefaults__ = part.__defaults__, part.__kwdefaults__
                return super().reducer_override(twin)
            try:
                reduce = self.dispatch_table.get(type(part), lambda it: it.__reduce_ex__(4))
                return reduce(part)
            except Exception:  # such as a lock, or a function in C
                return id, (id(part),)

    Reader(SimpleNamespace(write=digest.update), protocol=4).dump(thing)
    return digest.digest(), list(met.values())


def is_compiled(thing: object) -> bool:
    """numba's `is_jitted` asks a thing for its class, which a proxy may refuse to tell."""
    return issubclass(type(thing), Dispatcher)


def is_library(names: dict[str, Any]) -> bool:
    """Tell whether these globals are an installed module's, and not the user's file or notebook."""
    if "__file__" not in names:
        return names.get("__spec__") is not None and names["__name__"] != "__main__"
    return names.get("__name__") != "__main__" and _is_installed(str(names["__file__"]))


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    if path.suffix != ".py" or not {"site-packages", "dist-packages"}.isdisjoint(path.parts):
        return True
    # Either may be named through a link, as Homebrew's Python names its standard library.
    homes = {Path(__file__).parent.resolve(), Path(sysconfig.get_path("stdlib")).resolve()}
    return any(folder.resolve() in homes for folder in (*path.parents, *path.resolve().parents))
