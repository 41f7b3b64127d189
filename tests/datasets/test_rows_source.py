"""`data=rows` gives each row its own label, patient and split, and names those that it leaves out."""

import h5py
import numpy as np
import pandas as pd
import pytest

from ecgnet.data.splits import check_split
from ecgnet.datasets import Rows
from ecgnet.errors import EcgnetError
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.lead_names import TWELVE
from ecgnet.signal.simulator import simulate

RNG = np.random.default_rng(0)
BEATS = np.array([simulate("af", 4, 100, RNG).signal[:100] for _ in range(40)]).round(5)
LABELS = RNG.permutation(np.arange(40) % 2)


def load(root, **settings):
    corpus = Rows(root=str(root), **{"fs": 100} | settings).corpus(Preprocess(fs=100, scale="none"))
    check_split(corpus)
    return corpus


def assert_pairs(corpus, signals=BEATS, labels=LABELS):
    """Every example has the label that was written for its samples."""
    written = {np.float32(signal).tobytes(): str(label) for signal, label in zip(signals, labels, strict=True)}
    read = {
        corpus.store.signal(record).tobytes(): corpus.classes[label]
        for part in corpus.parts.values()
        for record, label in zip(part.record, part.label, strict=True)
    }
    assert read == written


def write_table(path, rows):
    np.savetxt(path, np.c_[BEATS[rows], np.zeros((len(rows), 30)), LABELS[rows]], delimiter=",")


def test_a_train_and_a_test_file_are_the_split_and_their_copies_leave_training(tmp_path):
    write_table(tmp_path / "mitbih_train.csv", [*range(30), 35, 2])
    write_table(tmp_path / "mitbih_test.csv", range(30, 40))
    write_table(tmp_path / "ptbdb_normal.csv", range(5))
    corpus = load(tmp_path)
    assert_pairs(corpus)
    assert corpus.split()["test"] == [f"mitbih_test:{row}" for row in range(10)]
    assert corpus.left_out == {"exact copies of test rows": ["mitbih_train:30"]}
    assert all(words in " ".join(corpus.notes) for words in ("may leak", "Not read: ptbdb_normal.csv"))
    assert "folds by record" in load(tmp_path, split="folds").protocol
    assert len(load(tmp_path, signals="*_test.csv").parts["test"]) == 10
    assert set(load(tmp_path, cut_zeros=False).store.lengths) == {130}


def test_a_test_file_without_labels_is_not_taken_for_class_0(tmp_path):
    write_table(tmp_path / "train.csv", range(30))
    np.savetxt(tmp_path / "test.csv", np.c_[BEATS[30:], np.zeros((10, 30))], delimiter=",")
    corpus = load(tmp_path)
    assert_pairs(corpus, BEATS[:30], LABELS[:30])
    assert corpus.left_out == {"no label": [f"test:{row}" for row in range(10)]}


@pytest.mark.parametrize(
    "layout", ["X_{}.npy y_{}.npy", "{}/data.npy {}/labels.npy", "x{}.csv y{}.csv", "{}.npy {}.csv"]
)
def test_labels_in_a_file_beside_each_split(tmp_path, layout):
    for split, rows in (("train", slice(30)), ("test", slice(30, 40))):
        for name, values in zip(layout.format(split, split).split(), (BEATS[rows], LABELS[rows]), strict=True):
            (path := tmp_path / name).parent.mkdir(exist_ok=True)
            np.save(path, values) if name.endswith(".npy") else pd.DataFrame(values).to_csv(path, index=False)
    corpus = load(tmp_path)
    assert_pairs(corpus)
    assert len(corpus.parts["test"]) == 10


def test_an_archive_with_an_array_for_each_split(tmp_path):
    np.savez(tmp_path / "set.npz", X_train=BEATS[:30], y_train=LABELS[:30], X_test=BEATS[30:], y_test=LABELS[30:])
    corpus = load(tmp_path / "set.npz", rename={"0": "normal", "1": "af"})
    assert_pairs(corpus, labels=np.array(["normal", "af"])[LABELS])
    assert len(corpus.parts["test"]) == 10


def test_arrays_of_flags_patients_and_class_names(tmp_path):
    arrays = {"X": BEATS, "y": np.eye(2)[LABELS], "classes": ["b", "a"], "groups": np.arange(40) // 4}
    for name, values in arrays.items():
        np.save(tmp_path / name, values)
    corpus = load(tmp_path, multi_label=False)
    assert_pairs(corpus, labels=np.array(["b", "a"])[LABELS])
    assert corpus.patients == {f"X:{row}": str(row // 4) for row in range(40)}
    assert "leak" not in " ".join(corpus.notes)


def test_parts_in_hdf5_are_matched_to_a_shuffled_table_by_id(tmp_path):
    signals = BEATS[:, :, None] * np.arange(1, 13)
    for part, rows in enumerate((np.arange(20), np.arange(20, 40))):
        with h5py.File(tmp_path / f"exams_part{part}.hdf5", "w") as file:
            file["tracings"], file["exam_id"] = np.pad(signals[rows], [(0, 1), (9, 9), (0, 0)]), [*(500 + rows), 0]
    ids = np.arange(41)
    table = {"exam_id": 500 + ids, "is_male": ids % 3 > 0, "AF": [*LABELS, 1], "SB": [*1 - LABELS, 0], "pid": ids // 2}
    pd.DataFrame(table).sample(frac=1, random_state=0).to_csv(tmp_path / "exams.csv", index=False)
    corpus = load(tmp_path, multi_label=False, leads="II")
    assert_pairs(corpus, 2 * BEATS, np.array(["SB", "AF"])[LABELS])
    assert corpus.patients == {str(500 + row): str(row // 2) for row in range(40)}
    assert corpus.left_out == {"no row in exams.csv": ["exams_part0:20", "exams_part1:20"], "no signal": ["540"]}
    assert load(tmp_path).store.lead_names == list(TWELVE)


def test_parquet_with_its_own_rate_split_and_faulty_rows(tmp_path):
    signals = [None, [1.0] * 100, *BEATS[2:].tolist()]
    frame = pd.DataFrame({"ecg": signals, "rhythm": LABELS, "fs": 100, "split": ["train"] * 30 + ["test"] * 10})
    frame.to_parquet(tmp_path / "all.parquet")
    corpus = load(tmp_path, fs=None)
    assert_pairs(corpus, BEATS[2:], LABELS[2:])
    assert corpus.left_out == {"empty": ["all:0"], "flat": ["all:1"]}
    assert corpus.split()["test"] == [f"all:{row}" for row in range(30, 40)]


def test_two_columns_without_headings_need_a_choice(tmp_path):
    np.savetxt(tmp_path / "rows.csv", np.c_[np.arange(40) // 4, BEATS, LABELS], delimiter=",")
    with pytest.raises(EcgnetError, match=r"among 1, 102\. Name it with data\.columns\.label"):
        load(tmp_path)
    assert_pairs(load(tmp_path, columns={"label": 102}))
    corpus = load(tmp_path, columns={"patient": 1})
    assert_pairs(corpus)
    assert len(set(corpus.patients.values())) == 10


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({"X": BEATS}, {}, "has no labels"),
        ({"X": BEATS, "y": LABELS[1:]}, {}, r"shape \(39,\), and X.npy has 40 rows"),
        ({"X": BEATS, "y": LABELS.astype(object)}, {}, r"astype\(str\)"),
        ({"X": BEATS, "y": LABELS}, {"fs": None}, "data.fs"),
        ({"X": BEATS, "y": LABELS}, {"leads": "V1"}, "has no lead V1"),
        ({"X": BEATS, "y": LABELS}, {"signals": "Z.npy"}, "data.signals=Z.npy names no file"),
        ({"y": LABELS}, {}, "data=folder"),
        (dict.fromkeys(["a_TRAIN", "a_TEST", "b_TRAIN", "b_TEST"], BEATS), {}, "several sets"),
    ],
)
def test_a_set_that_cannot_be_read_says_why(tmp_path, files, settings, message):
    for name, values in files.items():
        np.save(tmp_path / name, values)
    with pytest.raises(EcgnetError, match=message):
        load(tmp_path, **settings)
