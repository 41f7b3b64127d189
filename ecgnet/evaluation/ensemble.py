"""Joins trained runs into a run whose model averages theirs."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ecgnet import registry
from ecgnet.classifier import Blueprint, Classifier
from ecgnet.console import say
from ecgnet.data import provenance
from ecgnet.datasets import DataSet
from ecgnet.datasets.base import input_settings
from ecgnet.errors import EcgnetError
from ecgnet.evaluation.predictions import fit_on_validation, predict
from ecgnet.evaluation.report import report_on
from ecgnet.evaluation.rescore import own_data_config
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.runs import checkpoint
from ecgnet.runs.checkpoint import Checkpoint
from ecgnet.runs.folder import RunFolder, differences
from ecgnet.runs.seen import seen_by
from ecgnet.settings import construct

_SHARED = ("classes", "channels", "window", "n_side", "encoding", "context")  # of the members' blueprints


def join_runs(runs: Sequence[str], folder: RunFolder, trust: bool = False) -> dict[str, Any]:
    """Writes the ensemble of `runs` to `folder`, scores it on their data, and returns the metrics.

    It has the first run's settings. Its temperature and thresholds are fitted anew on the validation split.
    """
    members = [checkpoint.load(run) for run in runs]
    _check_alike(runs, members)
    if folder.has("config.yaml"):
        raise EcgnetError(f"{folder.path} already holds a run. Give --output a new folder.")
    first, *others = members
    config = first.card["config"] | {"ensemble": [_how_it_differs(first, other) for other in others]}
    folder.check_holds(config)
    classifier = _joined(members, trust)
    data = registry.build(DataSet, "data", own_data_config(config["data"]), trust)  # type: ignore[type-abstract]
    corpus = data.corpus(construct(Preprocess, "preprocess", config["preprocess"]))
    if corpus.fingerprint() != first.card["fingerprint"]:
        raise EcgnetError(f"The data has changed since {runs[0]} was trained. Restore it.")
    seen = provenance.joined(*(seen_by(member.card, member.file) for member in members))
    splits, notes = ["val"] if len(corpus.parts["val"]) else [], provenance.find_leaks(seen, corpus, "val").notes()
    if config.get("test", True):
        splits, notes = [*splits, "test"], notes + provenance.check_test(seen, corpus)
    for note in notes:
        say(note)
    corpus, predictions = replace(corpus, notes=(*corpus.notes, *notes)), {}
    for split in splits:
        started = time.perf_counter()
        predictions[split] = predict(classifier, corpus, split, data.batch_size)
        seconds = time.perf_counter() - started
    report = report_on(classifier, fit_on_validation(classifier, predictions, config["calibrate"]), seconds)
    report.metrics["time"]["training_s"] = sum(
        row["seconds"] for each in members for row in each.card.get("history", [])
    )
    card: dict[str, Any] = first.card | {"config": config, "history": []} | provenance.as_card(seen)
    with folder.claim(config):
        checkpoint.save_weights(folder.best, classifier, card)
        folder.write("split.json", corpus.split())
        report.write(folder)
    return report.metrics


def _check_alike(runs: Sequence[str], members: Sequence[Checkpoint]) -> None:
    if len(runs) < 2:
        raise EcgnetError("An ensemble needs two or more runs. Give their folders.")
    expected = _what_members_share(members[0])
    for run, member in zip(runs, members, strict=True):
        if member.card["blueprint"].get("other_models"):
            raise EcgnetError(f"{run} is an ensemble already. Give the runs that it was made from.")
        if differing := [name for name, value in _what_members_share(member).items() if value != expected.get(name)]:
            raise EcgnetError(
                f"{run} and {runs[0]} differ in their {differing[0]}. The members of an ensemble need the same data, "
                "split, leads, preprocessing, window and encoding."
            )


def _what_members_share(member: Checkpoint) -> dict[str, Any]:
    config, blueprint = member.card["config"], member.card["blueprint"]
    return {
        "data or its split": member.card["fingerprint"],
        "preprocessing": config["preprocess"],
        **{f"data.{key}": config["data"].get(key) for key in ["leads", *input_settings(config["data"])]},
        **{name: blueprint.get(name) for name in _SHARED},
    }


def _how_it_differs(first: Checkpoint, other: Checkpoint) -> str:
    changed = differences(first.card["config"], other.card["config"])
    return " ".join(f"{key.removeprefix('choices.')}={new}" for key, (_, new) in changed.items() if new is not None)


def _joined(members: Sequence[Checkpoint], trust: bool) -> Classifier:
    blueprints = [Blueprint(**member.card["blueprint"]) for member in members]
    blueprint = replace(
        blueprints[0],
        other_models=[each.model for each in blueprints[1:]],
        both_polarities=all(each.both_polarities for each in blueprints),
        temperature=1,
        thresholds=None,
    )
    classifier = Classifier(blueprint, trust)
    if classifier.encoding.state_dict():
        raise EcgnetError("Each of these runs has trained an encoding of its own, and an ensemble has one for all.")
    for model, member in zip(classifier.model.members, members, strict=True):  # type: ignore[arg-type]
        model.load_state_dict(member.classifier(trust).model.state_dict())
    return classifier.eval()
