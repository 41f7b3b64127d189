from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import TINY, assert_refused, ecgnet, read_json, train, weights

from ecgnet.datasets import Folder
from ecgnet.errors import EcgnetError
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.simulator import simulate

OWN = ["data=folder", "data.root=own", "data.fs=250"]
QUICK = ["data.batch_size=4", "trainer.max_epochs=1", "trainer.precision=32-true"]


@pytest.fixture(autouse=True)
def table(in_empty_folder):
    Path("own/ward").mkdir(parents=True)
    rows = []
    for number in range(40):
        rhythm = ("normal", "af")[number % 2]
        signal = simulate(rhythm, 10, 250, np.random.default_rng([7, number])).signal
        np.save(f"own/ward/r{number}.npy", signal) if number % 4 else np.savetxt(f"own/r{number}.csv", signal, "%.4f")
        rows.append({"record": f"r{number}", "label": rhythm, "patient": f"p{number // 4}"})
    pd.DataFrame(rows).to_csv("own/labels.csv", index=False)
    return pd.DataFrame(rows)


def load(table=None, **settings):
    if table is not None:
        table.to_csv("own/labels.csv", index=False, sep=";")
    return Folder(root="own", fs=250, **settings).load(Preprocess())


def patients(names):
    return {int(name.rpartition("r")[2]) // 4 for name in names}


def test_splits_go_by_patient():
    tested = []
    for fold in range(5):
        sides = [patients(names) for names in load(fold=fold).split().values()]
        assert sum(map(len, sides)) == len(set().union(*sides)) == 10
        tested += sides[2]
    assert sorted(tested) == list(range(10))


def test_the_tables_own_split_is_kept_and_checked(table):
    split = load(table.assign(split=["Test"] * 8 + ["train"] * 32)).split()
    assert patients(split["test"]) == {0, 1}
    assert patients(split["val"]).isdisjoint(patients(split["train"]))
    table.assign(split=["test"] * 6 + ["train"] * 34).to_csv("own/labels.csv", index=False)
    assert_refused(train("run", *OWN), "same patient", "r5")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("record", "gone", "line 5: record gone has no file"),
        ("record", "r0", "differs from its row on line 2"),
        ("patient", "", "r3 has no patient"),
    ],
)
def test_a_bad_row_is_named(table, column, value, message):
    table.loc[3, column] = value
    with pytest.raises(EcgnetError, match=message):
        load(table)


def test_nothing_is_dropped_or_merged_silently(table):
    table.loc[3, "label"] = "AF"
    corpus = load(table[:-1])
    assert corpus.classes == ("af", "normal")
    assert [note.rpartition(": ")[2] for note in corpus.notes[1:3]] == ["AF.", "ward/r39.npy."]
    assert_refused(train("run", *OWN[:2]), "r0.csv does not state its sampling rate", "data.fs")


def test_outside_data_is_all_test_and_a_mismatch_of_classes_is_explained(table):
    table.replace({"normal": "SR", "af": "AF"}).to_csv("own/labels.csv", index=False)
    assert_refused(ecgnet("evaluate", "run=bundled", *OWN), "classes SR", "normal, af, other, noisy", "data.rename")
    assert ecgnet("evaluate", "run=bundled", *OWN, "data.rename={SR:normal}", "hydra.run.dir=out").code == 0
    test = read_json("out/metrics.json")["test"]
    assert (test["examples"], test["groups"]) == (40, 10)
    assert test["accuracy"] > 0.6


def test_fine_tuning_keeps_the_features_and_renews_the_output_layer(finished_run):
    result = train("run", *OWN, *QUICK, f"init={finished_run}", "optimizer.lr=1e-12", "model.head.dropout=0.5")
    assert "new output layer" in result.err
    before, after = weights(finished_run, "best"), weights(Path("run"))
    stem, output = "classifier.model.features.1.0.weight", "classifier.model.head.layers.1.weight"
    torch.testing.assert_close(after[stem], before[stem])
    assert (len(before[output]), len(after[output])) == (4, 2)
    assert "dropout: 0.5" in Path("run/config.yaml").read_text()
    assert_refused(ecgnet("evaluate", "run=run", *OWN), "took part in this run's training")
    assert_refused(train("other", *OWN, f"init={finished_run}", "model=bilstm"), "brings model=resnet1d")


def test_the_same_classes_in_another_order_keep_their_outputs():
    train("first", *TINY, "data.classes=[normal,af]")
    train("second", *OWN, *QUICK, "init=first", "optimizer.lr=1e-12")
    output = "classifier.model.head.layers.1.weight"
    torch.testing.assert_close(weights(Path("second"))[output], weights(Path("first"), "best")[output].flip(0))
    assert_refused(train("third", *TINY, "data.classes=[normal,af]", "data.fold=1", "init=second"), "took part")


def test_fine_tuning_the_bundled_model():
    assert train("run", *OWN, *QUICK, "init=bundled").code == 0
    assert read_json("run/metrics.json")["classes"] == ["af", "normal"]
