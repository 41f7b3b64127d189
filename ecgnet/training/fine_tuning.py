"""`init=RUN`: training starts from another run's model, or from the first member of an ensemble."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from ecgnet.classifier import Classifier, build_encoding, find_model
from ecgnet.console import say
from ecgnet.data import splits
from ecgnet.data.base import input_settings, leads_for_model
from ecgnet.data.corpus import Corpus
from ecgnet.errors import EcgnetError, some
from ecgnet.runs import checkpoint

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


def start_from(run: str, classifier: Classifier, corpus: Corpus) -> dict[str, dict[str, str]]:
    """Loads the weights, and returns every record that the model will then have seen."""
    stored = checkpoint.load(run).first_member()
    earlier = {part: {f"init/{n}": d for n, d in seen.items()} for part, seen in stored.card["trained_on"].items()}
    if corpus.fingerprint() != stored.card["fingerprint"]:
        splits.check_unseen(corpus, earlier)
        if seen := splits.overlap(corpus, "val", earlier["train"]):
            say(f"The validation score will be too high: {run} was trained on {some(seen)}.")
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
    if set(old) == set(new):
        say(f"Starting from {run}")
    else:
        say(f"Starting from {run}, with a new output layer for the new classes")
    return {part: seen | corpus.digests(part) for part, seen in earlier.items()}
