"""Checks every job of a sweep before the first one trains."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ecgnet.classifier import build_encoding, check_pair
from ecgnet.config import given_keys
from ecgnet.console import progress, say
from ecgnet.data.corpus import Corpus
from ecgnet.errors import EcgnetError, some
from ecgnet.runs.folder import RunFolder, differences, is_execution_key
from ecgnet.search.launching import Job, Sweep
from ecgnet.settings import construct
from ecgnet.training.effects import Effects, notes_on_settings
from ecgnet.training.recipe import Config, Recipe
from ecgnet.training.runner import Runner

_ON_ANY_MACHINE = {"accelerator": "cpu", "precision": "32-true", "devices": 1}


def impossible_pair(config: dict[str, Any]) -> str | None:
    """Why the config's model cannot read its encoding, if it cannot."""
    try:
        encoding = build_encoding(config["encoding"], config["preprocess"]["fs"], trust=True)
        check_pair(encoding, config["model"], trust=True)
    except (EcgnetError, TypeError) as error:  # Any other fault is for `check_jobs` to name.
        return str(error).partition(" Set encoding")[0] if " reads images, " in str(error) else None
    return None


def check_jobs(sweep: Sweep, jobs: Sequence[Job]) -> list[str]:
    """Builds each job as far as its first step, and returns warnings on settings without effect."""
    warned: dict[str, list[str]] = defaultdict(list)
    checked: list[dict[str, Any]] = []
    for job in progress(jobs if sweep.settings["check"] else (), "Checking"):
        try:
            config = _for_this_machine(sweep, job)
            construct(Config, "", config)
            if (unseeded := config | {"seed": 0}) in checked:
                continue
            checked.append(unseeded)
            runner = Runner(config, RunFolder(sweep.folder / ".check"), 1, sweep.arrays)
        except EcgnetError as error:
            raise in_job(error, job, len(jobs)) from error
        for note in notes_on_settings(Effects(runner.recipe, runner.corpus), given_keys(job.config, job.overrides)):
            warned[note].append(job.label)
    return [
        note if len(labels) == len(checked) else f"{note} This holds for {some(labels, 3)}."
        for note, labels in warned.items()
    ]


def in_job(error: EcgnetError, job: Job, jobs: int) -> EcgnetError:
    """The error with the job that it is about."""
    return EcgnetError(f"{error} This is the job {job.label}, and no job was trained." if jobs > 1 else str(error))


def changes_nothing(sweep: Sweep, key: str, groups: Iterable[Sequence[Job]]) -> bool:
    """Whether the jobs within each group, which differ in `key` alone, would all be the same run."""
    group, compared = key.partition(".")[0], False
    if group == key or is_execution_key(key) or not sweep.settings["check"]:
        return False
    for first, other in itertools.chain.from_iterable(map(itertools.pairwise, groups)):
        changed = differences(first.config, other.config)
        if any(name != key and not name.startswith(f"{key}.") for name in changed):  # Others follow from it.
            return False
        if _effects(sweep, first).of(group) != _effects(sweep, other).of(group):
            return False
        compared = True
    return compared


def refuse_if_ignored(sweep: Sweep, key: str, groups: Iterable[Sequence[Job]]) -> None:
    """Refuses to sweep a key whose values all give the same run."""
    if changes_nothing(sweep, key, groups):
        raise EcgnetError(
            f"{key} has no effect with this data and these other settings, so a sweep over it would compare noise. "
            "Leave it out."
        )


def corpus_of(sweep: Sweep, job: Job) -> Corpus:
    """The data that the job trains on."""
    return _effects(sweep, job).corpus


def announce(notes: Iterable[str]) -> None:
    """Prints the warnings of a check."""
    for note in notes:
        say(note)


def _effects(sweep: Sweep, job: Job) -> Effects:
    recipe = Recipe.of(_for_this_machine(sweep, job), sweep.arrays)
    return Effects(recipe, recipe.load_corpus())


def _for_this_machine(sweep: Sweep, job: Job) -> dict[str, Any]:
    """A job that runs in another process may have devices that this one lacks, or should leave alone."""
    config = job.config
    if sweep.launcher == "basic":
        return config
    return config | {"trainer": config["trainer"] | _ON_ANY_MACHINE}
