import shutil

import numpy as np
import pytest
import wfdb
from helpers import write_mitbih, write_physionet

from ecgnet.data import splits
from ecgnet.data.batches import Batches
from ecgnet.data.windows import evaluation_cuts
from ecgnet.datasets import MitBih, MitBihRhythm, PhysioNet2017
from ecgnet.errors import EcgnetError
from ecgnet.io.labels import read_labels
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.task.checks import check_classes


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    root = tmp_path_factory.mktemp("originals")
    write_physionet(root / "physionet2017")
    write_mitbih(root / "mitbih")
    return root


@pytest.fixture
def root(originals, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGNET_DATA", str(tmp_path / "data"))
    return shutil.copytree(originals, tmp_path / "data")


def load(kind, **settings):
    corpus = kind(**settings).load(Preprocess())
    splits.check_split(corpus)
    return corpus


def first_batch(corpus, part="train"):
    examples = corpus.parts[part]
    length = int(examples.stop[0] - examples.start[0])
    return Batches(corpus, examples)[evaluation_cuts(examples, length, 150, 10_000)[0]]["signal"].numpy()


def test_each_record_is_tested_in_one_fold_and_keeps_its_side_in_a_subset(root):
    folds = [load(PhysioNet2017, fold=fold) for fold in range(5)]
    assert sorted(name for corpus in folds for name in corpus.split()["test"]) == folds[0].store.names
    assert all(np.bincount(corpus.parts["test"].label).tolist() == [4, 4, 4, 4] for corpus in folds)
    subset = load(PhysioNet2017, classes=["af", "normal"])
    assert subset.classes == subset.scored == ("normal", "af")
    assert set(subset.split()["test"]) < set(folds[0].split()["test"])
    assert folds[0].scored == ("normal", "af", "other")


def test_identical_records_share_a_side(root):
    folder = root / "physionet2017/training2017"
    for copy in ("A00005", "A00010", "A00015"):
        shutil.copy(folder / "A00001.mat", folder / f"{copy}.mat")
        (folder / f"{copy}.hea").write_text((folder / "A00001.hea").read_text().replace("A00001", copy))
    for fold in range(5):
        sides = load(PhysioNet2017, fold=fold).split().values()
        assert any({"A00001", "A00005", "A00010", "A00015"} <= set(side) for side in sides)


def test_windows_are_whole_and_can_be_balanced(root):
    corpus = load(PhysioNet2017, unit="window", window_s=3, balanced=True)
    train = corpus.parts["train"]
    assert len(train) == sum(corpus.store.lengths[np.unique(train.record)] // 450)
    assert len(set(np.bincount(corpus.parts["test"].label))) == 1


def test_a_users_copy_is_only_read_and_its_unlabelled_records_are_named(root):
    copy = root / "physionet2017"
    (copy / "mine.csv").write_text("".join((copy / "REFERENCE-v3.csv").read_text().splitlines(True)[1:]))
    before = {path: path.stat().st_mtime_ns for path in [copy, *copy.rglob("*")]}
    corpus = load(PhysioNet2017, root=str(copy / "training2017"), labels="mine.csv")
    assert "A00001" in corpus.notes[0]
    assert {path: path.stat().st_mtime_ns for path in [copy, *copy.rglob("*")]} == before


def truncate(path):
    path.write_bytes(path.read_bytes()[:-101])


def add_line(text):
    return lambda path: path.write_text(path.read_text() + text)


def blank_samples(path):
    path.write_bytes(b"\x00\x80" * 5 + path.read_bytes()[10:])


@pytest.mark.parametrize(
    ("kind", "file", "damage", "message"),
    [
        (PhysioNet2017, "training2017/A00007.mat", truncate, "Record A00007.*truncated"),
        (PhysioNet2017, "training2017/A00007.mat", blank_samples, "Record A00007 has 5 NaN"),
        (
            PhysioNet2017,
            "training2017/A00007.hea",
            lambda path: path.unlink(),
            "Record A00007.*header.*missing",
        ),
        (PhysioNet2017, "training2017/A00007.hea", lambda path: path.write_text("?"), "Record A00007"),
        (
            PhysioNet2017,
            "REFERENCE-v3.csv",
            add_line("A00007,X\n"),
            "line 81: record A00007.*unknown label 'X'",
        ),
        (PhysioNet2017, "REFERENCE-v3.csv", add_line("A00007,N\n"), "A00007 is both other and normal"),
        (MitBih, "105.dat", truncate, "Record 105.*truncated"),
        (MitBih, "105.atr", truncate, "Record 105.*truncated"),
        (MitBih, "105.atr", lambda path: path.unlink(), "Record 105.*missing"),
    ],
)
def test_damage_is_named_even_when_the_cache_is_warm(root, kind, file, damage, message):
    load(kind)
    damage(root / kind().name / file)
    with pytest.raises(EcgnetError, match=message):
        load(kind)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"leads": "V5"}, "Record 100 has no lead V5; it has MLII, V1"),
        ({"records": [100, 999]}, "data.records has 999"),
        ({"unit": "fragment"}, "data.rr=none"),
    ],
)
def test_impossible_settings(root, settings, message):
    with pytest.raises(EcgnetError, match=message):
        load(MitBih, **settings)


def test_an_empty_class_is_named(root):
    with pytest.raises(EcgnetError, match=r"Class afl, bigeminy, ivr has no example in the training records \(1"):
        check_classes(load(MitBihRhythm))


@pytest.mark.parametrize(
    "content",
    [
        b"A1,N\nA2,~\n",
        b"record,label\r\nA1,N\r\n\r\nA2,~",
        '\ufeffLabels of 2017\n\nFile name;Class\n A1.mat ; N\n"A2";~\n;\n'.encode(),
        "label\trecord\nN\tA1\n~\tA2\n".encode("utf-16"),
        b"My labels,\nA1,N\nA2,~\n",
        b"A1,N,9000\nA2,~,18000\n",
    ],
)
def test_label_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "labels.csv").write_bytes(content)
    assert [(row.record, row.label) for row in read_labels(tmp_path / "labels.csv")] == [
        ("A1", "N"),
        ("A2", "~"),
    ]


def test_beats_follow_the_standard_split_and_say_what_they_drop(root):
    corpus = load(MitBih)
    assert corpus.split()["test"] == ["100", "103", "105", "202", "232"]
    symbols = [s for name in corpus.split()["test"] for s in wfdb.rdann(str(root / "mitbih" / name), "atr").symbol]
    assert np.bincount(corpus.parts["test"].label).tolist() == [symbols.count(symbol) for symbol in "NAVF"]
    assert corpus.notes[0] == "Left out: 12 beats of class Q."
    assert not corpus.within_patient
    assert "WITHIN-PATIENT" in load(MitBih, split="within_patient").protocol


@pytest.mark.parametrize("fold", range(5))
def test_records_201_and_202_are_one_patient(root, fold):
    assert any({"201", "202"} <= set(side) for side in load(MitBih, split="patient", fold=fold).split().values())


def test_leads_go_by_name_and_windows_sit_on_the_peak(root):
    corpus = load(MitBih, leads="both", records=[114], split="within_patient")
    beats = first_batch(corpus)[corpus.parts["train"].label == 0].mean(0)
    assert beats[0].argmax() == beats[1].argmin() == round(0.44 * beats.shape[1])


def test_the_reference_is_the_records_median_beat(root):
    corpus = load(MitBih, reference="both", records=[100], split="within_patient")
    beats, label = first_batch(corpus), corpus.parts["train"].label
    np.testing.assert_allclose(
        beats[:, 0] - beats[:, 1], np.median(beats[:, :1], axis=0).repeat(len(beats), 0), atol=0.2
    )
    assert beats[label == 2, 1].std() > 2 * beats[label == 0, 1].std()


@pytest.mark.parametrize(("reference", "rr"), [("both", "context"), ("aligned", "wide")])
def test_a_test_records_labels_do_not_reach_the_input(root, reference, rr):
    def inputs():
        corpus = load(MitBih, reference=reference, rr=rr, classes="aami5")
        return first_batch(corpus, "test"), corpus.parts["test"].side, corpus.parts["test"].label

    before, marks = inputs(), wfdb.rdann(str(root / "mitbih/100"), "atr")
    swapped = [{"N": "V", "V": "A"}.get(symbol, symbol) for symbol in marks.symbol]
    wfdb.wrann("100", "atr", marks.sample, swapped, write_dir=str(root / "mitbih"))
    assert [np.array_equal(*pair) for pair in zip(before, inputs(), strict=True)] == [True, True, False]


def test_a_fragment_is_abnormal_if_any_of_its_beats_is(root):
    corpus = load(MitBih, unit="fragment", window_s=2, classes="binary", rr="none")
    marks = wfdb.rdann(str(root / "mitbih/100"), "atr")
    expected = {sample // 720 for sample, s in zip(marks.sample, marks.symbol, strict=True) if s not in "N+"}
    pieces = corpus.parts["test"][corpus.records("test") == "100"]
    assert set(pieces.start[pieces.label == 1] // 300) == expected


def test_detected_peaks_count_missed_and_false_beats(root):
    marks = wfdb.rdann(str(root / "mitbih/100"), "atr")
    marks.sample[6] += 90
    wfdb.wrann("100", "atr", marks.sample, marks.symbol, write_dir=str(root / "mitbih"))
    corpus = load(MitBih, peaks="detected")
    beats = corpus.parts["test"][corpus.records("test") == "100"]
    assert f"100:{round(marks.sample[6] / 0.36)}:missed" in beats.id[beats.stop == beats.start]
    assert (beats.label == 4).sum() == 1
    assert (beats.label < 4).sum() == sum(symbol in "NAVF" for symbol in marks.symbol)


def test_rhythm_segments_lie_inside_their_episode(root):
    corpus = load(MitBihRhythm, classes=["afib", "sinus"])
    segments = corpus.parts["train"][corpus.parts["train"].record == corpus.parts["train"].record[0]]
    assert (segments.start / 150).tolist() == [0, 5, 10, 15, 22, 27, 32, 37]
    assert [corpus.classes[label] for label in segments.label] == ["sinus"] * 4 + ["afib"] * 4
