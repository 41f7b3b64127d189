"""Serves the old names when they are imported, so that no live module has to know of them."""

import functools
import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from ecgnet._compat.names import MOVED_MODULES, MOVED_NAMES, SUCCESSORS


def install() -> None:
    """Puts the finder ahead of Python's own."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


def _short(module: str) -> str:
    return module.removeprefix("ecgnet").removeprefix(".")


def _warn(old: str, new: str, stacklevel: int) -> None:
    new = SUCCESSORS.get(new) or SUCCESSORS.get(new.rpartition(".")[0], new)
    warnings.warn(f"{old} is deprecated. Use ecgnet.{new}.", DeprecationWarning, stacklevel + 1)


def _home(module: str, name: str) -> tuple[ModuleType, str]:
    """The module that has the old module's `name` now, and what it is called there."""
    if moved := MOVED_NAMES.get(_short(module), {}).get(name):
        path, _, name = moved.rpartition(".")
    elif name.startswith("__") or not (path := MOVED_MODULES.get(_short(module), "")):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return importlib.import_module(f"ecgnet.{path}"), name


class _WithOldNames(ModuleType):
    """A module that looks up elsewhere the names that it lacks. Setting such a name sets it there."""

    def __getattr__(self, name: str) -> Any:
        own = _short(self.__name__)
        if f"{own}.{name}" in MOVED_MODULES:
            return importlib.import_module(f"{self.__name__}.{name}")
        if name == "__all__":  # for `import *`
            names = vars(importlib.import_module(f"ecgnet.{MOVED_MODULES.get(own, own)}"))
            return [*(each for each in names if not each.startswith("_")), *MOVED_NAMES.get(own, ())]
        home, new_name = _home(self.__name__, name)
        value = getattr(home, new_name)
        _warn(f"{self.__name__}.{name}", f"{_short(home.__name__)}.{new_name}", stacklevel=2)
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            home, new_name = _home(self.__name__, name)
        except AttributeError:
            super().__setattr__(name, value)
        else:
            setattr(home, new_name, value)


class _MovedLoader:
    """Makes an empty module under an old path."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _WithOldNames(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        _warn(module.__name__, MOVED_MODULES[_short(module.__name__)], stacklevel=2)


class _LiveLoader(SourceFileLoader):
    """Loads a live module from which something has gone."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _WithOldNames(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if module.__name__ == "ecgnet.data.corpus":
            _with_implied_beats(module.Corpus)


def _with_implied_beats(corpus_class: type[Any]) -> None:
    """A `Corpus` that is given a `reference` and no `unit` is one of single beats."""
    own_init = corpus_class.__init__

    def init(corpus: Any, *arguments: Any, **keywords: Any) -> None:
        own_init(corpus, *arguments, **keywords)
        if corpus.reference != "none" and not corpus.unit.labels_beats:
            from ecgnet.beats.single import Beat

            _warn("Corpus(reference=...) without unit=", "beats.single.Beat", stacklevel=2)
            object.__setattr__(corpus, "unit", Beat(corpus.unit.rr, corpus.reference))

    corpus_class.__init__ = functools.wraps(own_init)(init)


# A package is among them if a module has moved out of it, since that was one of its attributes.
_LIVE = {*MOVED_NAMES, *(path.rpartition(".")[0] for path in MOVED_MODULES), "data.corpus"} - MOVED_MODULES.keys()


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("ecgnet."):
            return None
        if _short(name) in MOVED_MODULES:
            return ModuleSpec(name, _MovedLoader())  # type: ignore[arg-type]
        if _short(name) in _LIVE and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _LiveLoader(name, spec.origin)
            return spec
        return None
