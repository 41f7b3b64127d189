"""Turns a `_target_` name into an object. A name read from a run is looked up in a table, never imported."""

import functools
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Mapping
from typing import Any, TypeVar

from ecgnet.errors import EcgnetError, suggest
from ecgnet.settings import construct

T = TypeVar("T")


@functools.cache
def built_in(base: type) -> dict[str, type]:
    """Every subclass of `base` in the package that defines it, as `package.ClassName`."""
    package = importlib.import_module(base.__module__.rpartition(".")[0])
    modules = [f"{package.__name__}.{found.name}" for found in pkgutil.iter_modules(package.__path__)]
    return {
        f"{package.__name__}.{name}": member
        for module in modules
        for name, member in vars(importlib.import_module(module)).items()
        if isinstance(member, type) and issubclass(member, base) and not inspect.isabstract(member)
        if member is not base
    }


def find(base: type[T], group: str, target: str, trust: bool, foreign_base: type | None = None) -> type[T]:
    """The class named `target`. One from outside ecgnet needs `trust`, and must subclass `foreign_base` or `base`."""
    table = built_in(base)  # type: ignore[arg-type]
    if target in table:
        return table[target]
    package, _, name = target.rpartition(".")
    # A class that has moved is still an attribute of its old package, and reading that gives the warning.
    if package.startswith("ecgnet.") and (moved := getattr(sys.modules.get(package), name, None)) in table.values():
        return moved  # type: ignore[return-value]
    if target.startswith("ecgnet.") or "." not in target:
        raise EcgnetError(f"{group}._target_={target} is not a class of ecgnet. {suggest(target, table)}")
    if not trust:
        raise EcgnetError(
            f"This run's {group} is {target}, which is not part of ecgnet, and loading it runs its code. "
            "If you trust the run, add trust=true (or --trust)."
        )
    return import_class(foreign_base or base, group, target)


def import_callable(group: str, target: Any) -> Any:
    """Imports a class or function. That runs code, so `target` must come from the user and never from a run."""
    if not target:
        raise EcgnetError(f"{group}._target_ is not set. Give the full name of a class.")
    try:
        found = pkgutil.resolve_name(str(target))
    except (ImportError, AttributeError, ValueError) as error:
        fix = "Check its spelling." if isinstance(error, AttributeError) else "Put its folder on PYTHONPATH."
        raise EcgnetError(f"{group}._target_={target} cannot be imported: {error}. {fix}") from error
    if not callable(found):
        raise EcgnetError(f"{group}._target_={target} is not a class. Give the full name of one.")
    return found


def import_class(base: type, group: str, target: Any) -> Any:
    """The same for a subclass of `base`."""
    found = import_callable(group, target)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise EcgnetError(f"{group}._target_={target} must be a subclass of {base.__name__}.")
    return found


def build(base: type[T], group: str, config: Mapping[str, Any], trust: bool, **derived: Any) -> T:
    """An instance of the class that `config` names, with its settings and those `derived` values that it takes."""
    settings = dict(config)
    return construct(find(base, group, str(settings.pop("_target_", "")), trust), group, settings, **derived)
