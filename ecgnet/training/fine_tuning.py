"""`init=RUN`: training starts from another run's model, or from the first member of an ensemble."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from torch import nn

from ecgnet.classifier import Classifier, build_encoding, find_model
from ecgnet.console import say
from ecgnet.data import provenance
from ecgnet.data.base import input_settings, leads_for_model
from ecgnet.data.corpus import Corpus
from ecgnet.data.provenance import Seen
from ecgnet.errors import EcgnetError
from ecgnet.models import Model
from ecgnet.models.context import InContext
from ecgnet.runs import checkpoint
from ecgnet.runs.seen import seen_by

_INHERITED = ("preprocess", "encoding", "model")


def inherit(config: Mapping[str, Any], overridden: Sequence[str]) -> dict[str, Any]:
    """The config with that run's preprocessing, encoding, model and input. Single overrides still apply."""
    card = checkpoint.load(str(config["init"])).card
    source = card["config"] | {"encoding": card["blueprint"]["encoding"]}
    find_model(source["model"], config["trust"])
    build_encoding(source["encoding"], card["blueprint"]["fs"], config["trust"])
    if config["data"].get("kind") != source["data"].get("kind"):
        raise EcgnetError(f"init={config['init']} classifies {source['data']['kind']}s. Choose data of that kind.")
    merged = copy.deepcopy({**config, **{group: source[group] for group in _INHERITED}})
    for group in _INHERITED:
        merged["choices"][group] = source["choices"][group]
        if group in overridden and config["choices"][group] != source["choices"][group]:
            raise EcgnetError(f"init={config['init']} brings {group}={source['choices'][group]}. Leave {group} out.")
    if "context" in source and not any(key.startswith("context.") for key in overridden):
        merged["context"] = source["context"]
    for key in input_settings(source["data"]):
        if key in config["data"] and f"data.{key}" not in overridden:
            merged["data"][key] = source["data"][key]
    if "data.leads" not in overridden:
        merged["data"] |= leads_for_model(card["blueprint"], config["data"])
    for *parents, name in (key.split(".") for key in overridden if key.startswith(tuple(f"{g}." for g in _INHERITED))):
        given, target = config, merged
        for parent in parents:
            given, target = given[parent], target.setdefault(parent, {})
        target[name] = given.get(name)
    return merged


def leak_notes(run: str, corpus: Corpus, tests: bool = True) -> list[str]:
    """Warnings on the splits that the model of `run` has seen. If the new run `tests`, such a test split is refused."""
    history = seen_before(run)
    test = provenance.check_test(history, corpus) if tests else provenance.find_leaks(history, corpus, "test").notes()
    return [*provenance.find_leaks(history, corpus, "val").notes(), *test]


def seen_before(run: str) -> list[Seen]:
    """What the model of `run` has seen."""
    stored = checkpoint.load(run)
    return seen_by(stored.card, stored.file)


def start_from(run: str, classifier: Classifier, corpus: Corpus) -> dict[str, dict[str, str]]:
    """Checks for leaks, loads the weights, and returns the digests of every record that the model will have seen."""
    for note in leak_notes(run, corpus):
        say(note)
    say(load_weights(run, classifier, corpus))
    return provenance.as_card(provenance.joined(seen_before(run), provenance.seen_in_training(corpus)))["trained_on"]


def load_weights(run: str, classifier: Classifier, corpus: Corpus) -> str:
    """Gives the classifier the weights of `run`, and returns a line that says so."""
    stored = checkpoint.load(run).first_member()
    weights, own = dict(stored.weights), classifier.state_dict()
    old, new = ([name.casefold() for name in names] for names in (stored.card["blueprint"]["classes"], corpus.classes))
    layer = classifier.model.output_layer()
    output = next((path for path, module in classifier.named_modules() if module is layer), None)
    for name in own.keys() & {f"{output}.weight", f"{output}.bias"}:
        same = set(old) == set(new) and name in weights
        weights[name] = weights[name][[old.index(label) for label in new]] if same else own[name]
    try:
        classifier.load_state_dict(weights)
    except RuntimeError as error:
        raise EcgnetError(
            f"The weights of init={run} do not fit this model. Keep its number of data.leads and its layers' sizes."
        ) from error
    return f"Starting from {run}" + ("" if set(old) == set(new) else ", with a new output layer for the new classes")


def freeze_body(classifier: Classifier) -> list[nn.Module]:
    """Stops the training of all but the head, and returns the layers that are frozen.

    On runs of beats, the head is the context layer. Of a plain network it is the last linear layer.
    """
    model = classifier.model
    if isinstance(model, InContext):
        head = [layer for layer in model.children() if layer is not model.beat_model]
    elif last := model.head if isinstance(model, Model) else model.output_layer():
        head = [last]
    else:
        raise EcgnetError("freeze=true trains the head alone, and this model has no last linear layer. Leave it out.")
    classifier.requires_grad_(False)
    trained = {layer for part in head for layer in part.requires_grad_(True).modules()}
    return [layer for layer in classifier.modules() if layer not in {classifier, model, *trained}]
