"""Any annotated WFDB folder, and the databases that are thin configs on it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from annotated_records import write_records
from helpers import BRIEF, SMALL_BEATS, assert_refused, ecgnet, read_json, train, write_mitbih

import ecgnet as package
from ecgnet.config import compose
from ecgnet.errors import EcgnetError
from ecgnet.training.recipe import Recipe


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("wfdb")
    return root, write_records(root, [f"p{number // 2}/day{number}" for number in range(16)], ticks=4)


def corpus_of(folder, *overrides, data="wfdb"):
    config = compose([f"data={data}", f"data.root={folder[0]}", "data.annotator=qrs", *overrides])
    return Recipe.of(config).load_corpus()


def test_beats_of_any_rate_leads_and_annotator_lie_on_their_peaks_with_their_classes(folder):
    corpus = corpus_of(folder, "data.reference=both")
    assert corpus.store.leads == 2  # without the blood pressure, and as many as every record has
    assert corpus.notes[0].startswith("Only the first 2 of each record's leads")
    for split, examples in corpus.parts.items():
        for name in corpus.split()[split]:
            own = examples[corpus.records(split) == name]
            seconds, labels = zip(*folder[1][name], strict=True)
            assert tuple(np.array(corpus.classes)[own.label]) == labels
            np.testing.assert_allclose((own.start + 56) / 180, seconds, atol=0.003)
        normal = examples[examples.label == 0]
        median = np.median(corpus.store.windows(normal.record, normal.start, 128), axis=0)
        np.testing.assert_allclose(np.abs(median).argmax(1), 56, atol=1)


@pytest.mark.parametrize("setting", ["data.patient_pattern='^(p[0-9]+)/'", "mapping"])
def test_a_patients_records_stay_together(folder, setting):
    if setting == "mapping":
        setting = "+data.patients={" + ",".join(f"{name}:{name[:2]}" for name in folder[1]) + "}"
    for fold in range(5):
        sides = [
            {name[:2] for name in names} for names in corpus_of(folder, setting, f"data.fold={fold}").split().values()
        ]
        assert sum(map(len, sides)) == 8


def test_named_test_records_and_records_left_out(folder):
    split = corpus_of(folder, "data.test_records=[p0/day0,p3/day7]", "data.leave_out=[p1/day2]").split()
    assert split["test"] == ["p0/day0", "p3/day7"]
    assert len(split["train"] + split["val"]) == 13
    with pytest.raises(EcgnetError, match="same patient"):
        corpus_of(folder, "data.test_records=[p0/day0]", "data.patient_pattern='^p.'")


def test_rhythms_are_the_notes_that_the_folder_has(folder):
    corpus = corpus_of(folder, data="wfdb_rhythm")
    assert corpus.classes == ("afib", "sinus", "vt")
    test = corpus.parts["test"][:6]
    assert (test.start / 150).tolist() == [0, 5, 12, 17, 24, 29]
    assert test.label.tolist() == [1, 1, 0, 0, 2, 2]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("data.annotator=atr", ["has a .atr file", "qrs"]),
        ("data.root=nowhere", ["data.root=nowhere is not a folder"]),
        ("data.root=.", ["no WFDB header"]),
        ("data.leads=V1", ["p0/day1", "no lead V1"]),
        ("data.leave_out=[p0/day9]", ["Did you mean p"]),
        ("data.patient_pattern='(x'", ["no regular expression"]),
        ("data.patient_pattern=x", ["does not match record p0/day0"]),
        ("data.test_records=[p0/day0] data.fold=1", ["fixes the test split"]),
        ("data.peaks=mixed data.max_per_class=5", ["data.peaks=detected"]),
        ("data.kind=record", ["data=wfdb_rhythm"]),
        ("data=wfdb_rhythm data.segment_s=20", ["lasts 20 s", "data=wfdb"]),
    ],
)
def test_a_mistake_is_one_message(folder, overrides, words):
    assert_refused(
        train("run", "data=wfdb", f"data.root={folder[0]}", "data.annotator=qrs", *overrides.split()), *words
    )


@pytest.mark.parametrize("recipe", ["data=mitbih", "experiment=one_beat"])
def test_a_beat_model_is_scored_on_all_of_another_database_and_not_on_its_own_patients(recipe, monkeypatch):
    monkeypatch.setenv("ECGNET_DATA", "data")
    write_mitbih(Path("data/mitbih"))
    expected = write_records(Path("data/svdb"), ["800", "801", "803"], "atr")
    Path("data/svdb/RECORDS").write_text("800\n801\n803\n")
    assert train("run", recipe, *BRIEF, *SMALL_BEATS).code == 0
    result = ecgnet("evaluate", "run=run", "data=svdb", "hydra.run.dir=svdb")
    assert result.code == 0, result.err
    assert pd.read_csv("svdb/predictions.csv").label.tolist() == [
        label for beats in expected.values() for _, label in beats
    ]
    assert read_json("svdb/metrics.json")["protocol"] == "SVDB beats of 3 records, all for test"
    assert_refused(ecgnet("evaluate", "run=run", "data=holter"), "took part in this run's training")
    both = package.build("data=holter", "data.root=data")[1].corpus
    assert (len(both.store.names), both.patients) == (15, {"202": "201"})


def test_a_folder_without_fusion_beats_trains_and_another_folder_is_scored_whole(folder):
    for name in write_records(Path("mine"), list("abcdefg"), "atr"):
        marks = wfdb.rdann(f"mine/{name}", "atr")
        wfdb.wrann(name, "atr", marks.sample, [symbol.replace("F", "N") for symbol in marks.symbol], write_dir="mine")
    result = train("run", "data=wfdb", "data.root=mine", "loss.class_weights=sqrt", *BRIEF, *SMALL_BEATS)
    assert "The train split has no example of F" in result.err
    other = [
        "data=wfdb",
        f"data.root={folder[0]}",
        "data.annotator=qrs",
        f"data.leave_out=[{','.join(list(folder[1])[:7])}]",
    ]
    assert ecgnet("evaluate", "run=run", *other, "hydra.run.dir=other").code == 0
    assert len(read_json("other/split.json")["test"]) == 9
