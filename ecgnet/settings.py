"""Settings are checked against their type annotations; a bad one becomes a message that names it."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, validate_call

from ecgnet.errors import EcgnetError, suggest

T = TypeVar("T")

Count = Annotated[int, Field(gt=0)]
Index = Annotated[int, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, lt=1)]
Probability = Annotated[float, Field(ge=0, le=1)]

checked = validate_call(config=ConfigDict(allow_inf_nan=False, defer_build=True))


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def _parameters(factory: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return _class_parameters(factory) if isinstance(factory, type) else inspect.signature(factory).parameters


@functools.lru_cache(maxsize=256)
def _class_parameters(kind: type) -> Mapping[str, inspect.Parameter]:
    if issubclass(kind, Settings):
        kind.model_rebuild()  # until its first use, it has a signature that takes anything
    return inspect.signature(kind).parameters


def named_arguments(factory: Callable[..., Any]) -> set[str]:
    """The arguments that `factory` names, without `*args` and `**kwargs`."""
    return {
        name
        for name, parameter in _parameters(factory).items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def takes_any_argument(factory: Callable[..., Any]) -> bool:
    """Whether `factory` has `**kwargs`."""
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in _parameters(factory).values())


def check_names(factory: Callable[..., Any], group: str, names: Set[str], derived: Iterable[str]) -> None:
    """Refuses a setting that `factory` does not take, or that ecgnet derives itself."""
    if takes_any_argument(factory):
        return
    known = named_arguments(factory) - set(derived)
    if unknown := sorted(names - known):
        key = f"{group}.{unknown[0]}" if group else unknown[0]
        raise EcgnetError(f"{key} is not a setting. {suggest(unknown[0], known)}")


def construct(factory: Callable[..., T], group: str, settings: Mapping[str, Any], **derived: Any) -> T:
    """Call `factory` with the settings of a config group, and with those `derived` values that it takes."""
    check_names(factory, group, settings.keys(), derived)
    prefix, parameters = f"{group}." if group else "", _parameters(factory)
    arguments = {**settings, **{key: derived[key] for key in derived if key in parameters}}
    for name in sorted(named_arguments(factory) - arguments.keys()):
        if parameters[name].default is inspect.Parameter.empty:
            raise EcgnetError(f"{prefix}{name} is required. Set it in the config or on the command line.")
    try:
        return factory(**arguments)
    except ValidationError as error:
        raise EcgnetError(_explain(error, prefix, settings)) from error


def instantiate(target: Callable[..., T], group: str, config: Mapping[str, Any], **defaults: Any) -> T:
    """Like `construct`, for a class of another library, whose own errors become a message.

    A value in `defaults` is passed if the class names it and the config does not set it.
    """
    settings = {key: value for key, value in config.items() if key not in ("_target_", "_partial_")}
    named = named_arguments(target)
    arguments = {key: value for key, value in defaults.items() if key in named} | settings
    try:
        return construct(target, group, arguments)
    except (EcgnetError, OSError):
        raise
    except Exception as error:  # Each library has exceptions of its own for a bad argument.
        given = " ".join(f"{group}.{key}={value}" for key, value in settings.items())
        reason = " ".join(str(error).split()).rstrip(".")
        raise EcgnetError(f"{target.__name__} refuses its settings: {reason}. Correct one of: {given}.") from error


def _explain(error: ValidationError, prefix: str, settings: Mapping[str, Any]) -> str:
    problems = error.errors()
    if not problems[0]["loc"]:
        return problems[0]["msg"].removeprefix("Value error, ")
    key = str(problems[0]["loc"][0])
    if key not in settings:
        return f"{prefix}{key} is required. Set it in the config or on the command line."
    reasons = dict.fromkeys(problem["msg"] for problem in problems if problem["loc"][:1] == (key,))
    return f"{prefix}{key}={settings[key]} is not valid: {'; or '.join(reasons).replace('Input', 'it')}."


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A nested config with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
