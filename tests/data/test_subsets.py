"""`data.inner_fold` and `data.train_fraction`, which every source has."""

from collections import Counter

import pytest
from helpers import TINY_DATA

import ecgnet
from ecgnet.config import compose, group_choices
from ecgnet.training.recipe import Recipe


def corpus_of(*overrides):
    recipe = Recipe.of(compose(list(overrides)))
    return recipe.data.corpus(recipe.preprocess)


@pytest.mark.parametrize("source", group_choices()["data"])
def test_every_source_takes_both_settings(source):
    data = Recipe.of(compose([f"data={source}", "data.inner_fold=3", "data.train_fraction=0.5"])).data
    assert (data.inner_fold, data.train_fraction) == (3, 0.5)


@pytest.mark.parametrize(
    "source", ["data=mitbih", "data=mitbih data.split=patient", "data=mitbih_rhythm data.classes=[afib,sinus]"]
)
def test_the_inner_folds_of_a_database_validate_on_each_patient_once(source, mitbih):
    words = [*source.split(), f"data.root={mitbih}"]
    whole = corpus_of(*words).split()
    splits = [corpus_of(*words, f"data.inner_fold={fold}").split() for fold in range(4)]
    assert sorted(name for split in splits for name in split["val"]) == sorted(whole["train"] + whole["val"])
    assert all(split["test"] == whole["test"] and not set(split["val"]) & set(split["train"]) for split in splits)


def test_the_shares_of_the_training_records_are_nested_and_keep_the_classes():
    small, large, whole = (corpus_of(*TINY_DATA, f"data.train_fraction={share}") for share in (0.1, 0.5, 1))
    assert [len(corpus.parts["train"]) for corpus in (small, large, whole)] == [8, 42, 84]
    assert set(small.split()["train"]) < set(large.split()["train"]) < set(whole.split()["train"])
    assert set(Counter(small.parts["train"].label).values()) == {2}
    assert small.fingerprint(["val", "test"]) == whole.fingerprint(["val", "test"])
    other = corpus_of(*TINY_DATA, "data.train_fraction=0.5", "data.train_fraction_seed=1")
    assert other.split()["train"] != large.split()["train"]


def test_a_share_takes_whole_patients(mitbih):
    words = ["data=mitbih", f"data.root={mitbih}"]
    whole, half = (ecgnet.build(*words, f"data.train_fraction={share}")[1].corpus for share in (1, 0.5))
    beats, all_beats = Counter(half.records("train")), Counter(whole.records("train"))
    assert len(beats) == round(len(all_beats) / 2)
    assert all(count == all_beats[record] for record, count in beats.items())
