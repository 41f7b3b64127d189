"""Names each row by its settings, and finds what else sets it apart."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ecgnet.comparison.loading import setting_key
from ecgnet.comparison.rows import ABSENT, Row, Section, comparable

Settings = dict[str, Any]
_OTHER_SIZE = 1.5  # times the other rows' parameters, or that much fewer


def name_rows(section: Section, everyone: Sequence[Row]) -> None:
    """Sets each row's `settings` and `also_differs`. `everyone` has the rows of all sections.

    The rows of sweeps are named by what those varied, and other rows by every setting that differs.
    """
    configs = [row.runs[0].settings for row in section.rows]
    differing = _differing(configs)
    keys = _swept(section, differing)
    is_swept = all(any(run.sweep for run in row.runs) for row in section.rows)
    if not is_swept or len({repr([config.get(key) for key in keys]) for config in configs}) < len(configs):
        keys = list(dict.fromkeys([*keys, *differing]))
    if not keys:  # The row is alone, so the other tables' rows on its data tell what is special about it.
        others = [row.runs[0].settings for row in everyone]
        peers = [other for other in others if other.get("choices.data") == configs[0].get("choices.data")]
        keys = list(dict.fromkeys(["choices.model", "choices.encoding", *_differing(peers)]))
    keys.sort(key=lambda key: (key != "choices.model", not key.startswith("choices.")))
    for row, config in zip(section.rows, configs, strict=True):
        row.settings = {key.removeprefix("choices."): config.get(key, ABSENT) for key in keys}
    _note_settings(section.rows, keys)
    if not any(run.trial is not None for run in section.runs):  # A search varies the size at will.
        _note_sizes(section.rows)


def _differing(configs: Sequence[Settings]) -> list[str]:
    """The keys that differ between rows. A group's settings, such as `model.*`, are compared within one choice."""
    keys = []
    for key in dict.fromkeys(key for config in configs for key in config):
        choice = f"choices.{key.partition('.')[0]}"
        first: dict[Any, Any] = {}
        if any(first.setdefault(config.get(choice), config.get(key)) != config.get(key) for config in configs):
            keys.append(key)
    return keys


def _swept(section: Section, differing: list[str]) -> list[str]:
    """What the rows' sweeps varied, and what their commands set differently."""
    configs = [row.runs[0].settings for row in section.rows]
    sweeps = {run.sweep: run for run in section.runs if run.sweep}
    varied = [key for run in sweeps.values() for key in run.swept]
    fixed = [setting_key(word.partition("=")[0], run.settings) for sweep, run in sweeps.items() for word in sweep.fixed]
    keys = [key for key in varied if any(key in config for config in configs)]
    keys += [key for key in ("choices.encoding", *fixed) if key in differing]
    return list(dict.fromkeys(keys))


def _note_settings(rows: Sequence[Row], named: Sequence[str]) -> None:
    """Notes on each row the values that most other rows do not have. A model's settings are compared within it."""
    configs = [row.runs[0].settings for row in rows]
    for key in dict.fromkeys(key for config in configs for key in config if key not in named):
        if key.startswith("choices.") and f"{key.removeprefix('choices.')}._target_" in configs[0]:
            continue  # `auto` and `adamw` can be the same optimizer, so its class speaks for it.
        choice, peers = f"choices.{key.partition('.')[0]}", defaultdict(list)
        for row, config in zip(rows, configs, strict=True):
            peers[config.get(choice) if choice in named else None].append(row)
        for alike in peers.values():
            values = [row.runs[0].settings.get(key) for row in alike]
            counts = Counter(map(comparable, values))
            usual = next((_readable(key, each) for each in values if 2 * counts[comparable(each)] > len(alike)), {})
            for row, value in zip(alike, values, strict=True):
                if 2 * counts[comparable(value)] <= len(alike):
                    row.also_differs |= _readable(key, value)
                    row.usual |= usual


def _readable(key: str, value: Any) -> Settings:
    if key.endswith("._target_"):
        return {key.removesuffix("._target_"): str(value).rpartition(".")[2]}
    return {key.removeprefix("choices."): value}


def _note_sizes(rows: Sequence[Row]) -> None:
    sizes = [row.mean("parameters") for row in rows]
    for number, row in enumerate(rows if len(rows) > 1 else ()):
        others = sizes[:number] + sizes[number + 1 :]
        low, high = statistics.median_low(others), statistics.median_high(others)
        if not low / _OTHER_SIZE < sizes[number] < high * _OTHER_SIZE:
            row.also_differs = {"parameters": round(sizes[number])} | row.also_differs
