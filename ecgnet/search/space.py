"""What a search draws, from Hydra's `interval`, `range`, `choice` and `tag(log, ...)`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.types import Override, Transformer
from optuna import Trial
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from ecgnet.config import opened
from ecgnet.errors import EcgnetError

Distribution = CategoricalDistribution | FloatDistribution | IntDistribution
_NEAR_EDGE = 0.1  # of a range


@dataclass(frozen=True)
class Dimension:
    """One searched key. `prefix` is any `+` that its override needs."""

    key: str
    distribution: Distribution
    prefix: str = ""

    @classmethod
    def of(cls, key: str, override: Override) -> "Dimension":
        """From a sweep override. A `range` leaves out its end, as everywhere in Hydra."""
        value: Any = override.value()
        log, prefix = "log" in value.tags, override.get_key_element().removesuffix(key)
        try:
            if override.is_interval_sweep():
                kind = IntDistribution if isinstance(value.start, int) else FloatDistribution
                return cls(key, kind(value.start, value.end, log=log), prefix)
            values = list(dict.fromkeys(override.sweep_iterator(Transformer.encode)))
            if override.is_range_sweep() and not value.shuffle and values and isinstance(values[0], int):
                return cls(key, IntDistribution(min(values), max(values), log, abs(value.step)), prefix)  # type: ignore[type-var,arg-type]
            return cls(key, CategoricalDistribution(values), prefix)  # type: ignore[arg-type]
        except ValueError as error:
            raise EcgnetError(
                f"{str(override.input_line).lstrip('+')} cannot be searched: {error} Correct it."
            ) from error

    @classmethod
    def of_mapping(cls, key: str, settings: Mapping[str, Any]) -> "Dimension":
        """From an entry of `hydra.sweeper.search_space`."""
        try:
            if settings["type"] == "categorical":
                return cls(key, CategoricalDistribution(settings["choices"]))
            kind: Any = {"int": IntDistribution, "float": FloatDistribution}[settings["type"]]
            options = {name: settings[name] for name in ("log", "step") if settings.get(name)}
            return cls(key, kind(settings["low"], settings["high"], **options))
        except (KeyError, TypeError, ValueError) as error:
            raise EcgnetError(
                f"hydra.sweeper.search_space.{key} is not valid ({error}). Give {key}=interval(LOW,HIGH) instead."
            ) from error

    def suggest(self, trial: Trial) -> Any:
        """The trial's value."""
        found = self.distribution
        if isinstance(found, CategoricalDistribution):
            return trial.suggest_categorical(self.key, found.choices)
        if isinstance(found, IntDistribution):
            return trial.suggest_int(self.key, found.low, found.high, step=found.step, log=found.log)
        return trial.suggest_float(self.key, found.low, found.high, step=found.step, log=found.log)

    def word(self, value: Any) -> str:
        """The override that sets the key to `value`."""
        return self.prefix + word(self.key, value) if self.prefix else opened([word(self.key, value)])[0]

    @property
    def choices(self) -> list[Any] | None:
        """Every value, unless the range is continuous."""
        found = self.distribution
        if isinstance(found, CategoricalDistribution):
            return list(found.choices)
        if found.step is None:
            return None
        return [found.low + n * found.step for n in range(round((found.high - found.low) / found.step) + 1)]

    @property
    def extremes(self) -> list[Any]:
        """Every choice, or both ends of a range."""
        found = self.distribution
        return list(found.choices) if isinstance(found, CategoricalDistribution) else [found.low, found.high]

    def edge(self, value: Any) -> str | None:
        """`low` or `high` if a wider range might hold a better value. Nothing lies below 0."""
        ends = self.extremes
        if not all(isinstance(end, int | float) and not isinstance(end, bool) for end in [*ends, value]):
            return None
        if len(self.choices or range(3)) < 3 or min(ends) == max(ends):
            return None
        scale = math.log if getattr(self.distribution, "log", False) else float
        place = (scale(value) - scale(min(ends))) / (scale(max(ends)) - scale(min(ends)))
        return "high" if place >= 1 - _NEAR_EDGE else "low" if place <= _NEAR_EDGE and min(ends) != 0 else None

    def __str__(self) -> str:
        if isinstance(self.distribution, CategoricalDistribution):
            return " or ".join(word("", value)[1:] for value in self.extremes)
        return "{:g} to {:g}".format(*self.extremes) + ", on a log scale" * self.distribution.log


def word(key: str, value: Any) -> str:
    """`key=value`, as Hydra reads it."""
    return f"{key}={'null' if value is None else str(value).lower() if isinstance(value, bool) else value}"
