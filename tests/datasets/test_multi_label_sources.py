import shutil
import zipfile
from dataclasses import replace
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest
from twelve_leads import LEADS, labels_of, record, write_folder, write_ptbxl, write_record

import ecgnet
from ecgnet.datasets import Arrays, Cinc2021, Folder, PtbXl, Synthetic, ptbxl
from ecgnet.errors import EcgnetError
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.recording import Recording

MILLIVOLTS = Preprocess(fs=100, scale="millivolts")


def labels_in(corpus):
    """Each record's labels, by its name."""
    classes = np.array(corpus.classes)
    return {
        name: classes[label > 0].tolist() if corpus.multi_label else classes[label]
        for part in corpus.parts.values()
        for name, label in zip(part.id.tolist(), part.label, strict=True)
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_folder(tmp_path_factory.mktemp("twelve"), 4)


def from_table(folder, tmp_path, text, **settings):
    (tmp_path / "table.csv").write_text(text)
    settings = {"multi_label": "auto", "split": "all_test"} | settings
    return Folder(root=str(folder), labels=str(tmp_path / "table.csv"), **settings).corpus(MILLIVOLTS)


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("record,label\nr00,MI;STTC\nr01,MI\nr02,\n", "auto"),
        ("r00,STTC | MI\nr01,MI\nr02\n", "auto"),
        ('record;label\nr00;"MI;STTC"\nr01;MI\nr02;\n', "auto"),
        ("record\tlabel\nr00\tMI;STTC;\nr01\tMI;\nr02\t;\n", "auto"),
        ("record;label\nr00;MI;STTC\nr01;MI\nr02;\n", True),
        ("record,age,sex,MI,STTC\nr00,61,1,1,1\nr01,45,0,1,0\nr02,70,1,0,0\n", "auto"),
        ("My study\nid;MI;STTC\nr00;TRUE;1,0\nr01;1;0\nr02;false;0.0\n", "auto"),
    ],
)
def test_every_form_of_table_gives_the_same_labels(folder, tmp_path, text, setting):
    corpus = from_table(folder, tmp_path, text, multi_label=setting)
    assert labels_in(corpus) == {"r00": ["MI", "STTC"], "r01": ["MI"], "r02": []}


@pytest.mark.parametrize(
    ("text", "first", "words"),
    [
        ("record,label\nr00,AF|AFL\nr01,N\n", "AF|AFL", "data.multi_label=true"),
        ("record;label\nr00;MI;STTC\nr01;CD\n", "MI", "data.multi_label=true"),
        ("record,label,noisy\nr00,1,0\nr01,0,1\n", "1", "data.multi_label=true"),
        ('record,label\nr00,"MI,STTC"\nr01,MI\n', "MI,STTC", "join them by ;"),
        ("record,A,N\nr00,1,0\nr01,0,1\n", ["A"], "data.multi_label=false"),
        ("record,label\nr00,MI;STTC\nr01,MI\n", ["MI", "STTC"], "data.multi_label=false"),
    ],
)
def test_a_table_that_reads_either_way_says_so(folder, tmp_path, text, first, words):
    corpus = from_table(folder, tmp_path, text)
    assert labels_in(corpus)["r00"] == first
    assert words in " ".join(corpus.notes)


def test_one_label_can_be_insisted_on(folder, tmp_path):
    joined, one_hot = "record,label\nr00,MI;STTC\nr01,MI\n", "record,A,N\nr00,1,0\nr01,0,1\n"
    assert labels_in(from_table(folder, tmp_path, joined, multi_label=False)) == {"r00": "MI;STTC", "r01": "MI"}
    assert labels_in(from_table(folder, tmp_path, one_hot, multi_label=False)) == {"r00": "A", "r01": "N"}


def test_renaming_and_case_apply_to_each_label_and_an_empty_column_is_a_class(folder, tmp_path):
    corpus = from_table(
        folder, tmp_path, "record,label\nr00,IMI;sttc\nr01,AMI;STTC\n", rename={"IMI": "MI", "AMI": "MI"}
    )
    assert labels_in(corpus) == {"r00": ["MI", "sttc"], "r01": ["MI", "sttc"]}
    assert from_table(folder, tmp_path, "record,A,B,C\nr00,1,1,0\nr01,0,1,0\n").classes == ("A", "B", "C")


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("record,label\nr00,MI\nr01,\n", {}, r"line 3.*data.multi_label=true"),
        ("record,A,B\nr00,1,0\nr01,,1\n", {}, r"line 3: A is ''. Write 0 or 1"),
        ("record,A,B\nr00,1,0\nr01,0,1\nr02,1,1\nr03,0,2\n", {}, r"line 5: B is '2'"),
        ("record,A,a\nr00,1,0\nr01,0,1\n", {}, "stands twice"),
        ("record,A,B\nr00,1,1\nr01,0,1\n", {"multi_label": False}, "exactly one label"),
        ("r00,1,1\nr01,0,1\n", {"multi_label": True}, "no header"),
        ("record,A,B\nr00,1,1\nr01,0,1\n", {"balanced": True}, "data.balanced"),
        ("record,A,B\nr00,1,1\nr01,0,1\n", {"units": "mmHg"}, "data.units=mmHg"),
    ],
)
def test_a_bad_table_is_refused(folder, tmp_path, text, settings, words):
    with pytest.raises(EcgnetError, match=words):
        from_table(folder, tmp_path, text, **settings)


def test_leads_are_matched_by_name_and_units_converted(folder):
    fingerprints = set()
    for leads, rows in (("all", range(12)), (6, range(6)), (4, [0, 1, 2, 7]), (["v5", "AVF"], [10, 5]), (1, [0])):
        corpus = Folder(root=str(folder), leads=leads, multi_label=True).corpus(MILLIVOLTS)
        assert corpus.store.lead_names == [LEADS[row] for row in rows]
        for number in range(4):  # Record 1 is backwards, in capitals and in microvolts.
            expected = record(number)[list(rows)]
            np.testing.assert_allclose(
                corpus.store.signal(number), expected - np.median(expected, 1)[:, None], atol=1e-3
            )
        fingerprints.add(corpus.fingerprint())
    assert len(fingerprints) == 1


def test_numbered_leads_keep_their_names_and_need_units(tmp_path):
    for number in range(2):
        np.save(tmp_path / f"r{number}.npy", record(number)[:3])
    (tmp_path / "labels.csv").write_text("r0,a\nr1,b\n")
    source = Folder(root=str(tmp_path), fs=100, leads=2)
    with pytest.raises(EcgnetError, match=r"r0: lead 2 has no stated units.*data.units"):
        source.corpus(MILLIVOLTS)
    signal = source.model_copy(update={"units": "V"}).corpus(MILLIVOLTS).store.signal(0)
    np.testing.assert_allclose(signal[0], 1000 * (record(0)[1] - np.median(record(0)[1])), atol=0.01)


def test_all_leads_must_be_the_same_leads(tmp_path):
    write_record(tmp_path / "a", record(0))
    write_record(tmp_path / "b", record(1)[:2], leads=["I", "II"])
    (tmp_path / "labels.csv").write_text("a,x\nb,y\n")
    with pytest.raises(EcgnetError, match="Record b has the leads I, II, and record a has I, II, III"):
        Folder(root=str(tmp_path), leads="all").corpus(MILLIVOLTS)
    assert Synthetic(n_records=8, duration_s=2, leads="all").corpus(Preprocess()).channels == 1
    with pytest.raises(EcgnetError, match="only lead I"):
        Synthetic(leads=12).corpus(Preprocess())


def test_joint_scaling_keeps_the_ratios_of_the_leads():
    wave = np.sin(np.arange(400) / 5)
    joint, names = Preprocess(fs=100, scale="joint"), ("I", "II")
    scaled = joint(Recording("r", np.array([wave, 3 * wave]), 100, names))
    np.testing.assert_allclose(scaled[1], 3 * scaled[0], atol=1e-6)
    assert np.percentile(np.abs(scaled), 98) == pytest.approx(1)
    mixed = Recording("r", np.array([wave, 3000 * wave]), 100, names, ("mV", "µV"))
    np.testing.assert_allclose(joint(mixed), scaled, atol=1e-6)
    with pytest.raises(EcgnetError, match="lead II is in 'adu'"):
        joint(replace(mixed, units=("mV", "adu")))


@pytest.mark.parametrize(("gain", "unit"), [("200/µV", "µV"), ("200(0)/mv", "mv"), ("200", "mV"), ("0", None)])
def test_a_wfdb_header_gives_the_unit(tmp_path, gain, unit):
    (tmp_path / "r.hea").write_text(f"r 1 100 2\nr.dat 16 {gain} 16 0 0 0 0 I\n", encoding="utf-8")
    (tmp_path / "r.dat").write_bytes(b"\1\0\2\0")
    assert read_record(tmp_path / "r").units == (unit,)


LISTS = [labels_of(number) for number in range(6)]
TABLE = np.array([["AXIS" in labels, "TALL" in labels] for labels in LISTS])


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        (["|".join(labels) for labels in LISTS], None),
        (LISTS, None),
        (pd.Series(map(set, LISTS)), None),
        (TABLE.astype(float), ["AXIS", "TALL"]),
        (pd.DataFrame(TABLE, columns=["AXIS", "TALL"]), None),
    ],
)
def test_arrays_take_every_form_of_labels(labels, classes):
    signals = [record(number) for number in range(6)]
    arrays = ecgnet.from_arrays(signals, labels, 100, classes=classes, leads=LEADS, units="mV")
    corpus = Arrays(multi_label="auto", leads=3).holding(arrays).corpus(MILLIVOLTS)
    assert labels_in(corpus) == dict(zip("012345", LISTS, strict=True))
    assert corpus.store.lead_names == ["I", "II", "V2"]


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        (2 * TABLE, {}, r"labels\[0\]\[1\] is 2"),
        (TABLE.T, {}, "2 rows, and there are 6"),
        (TABLE, {"classes": ["a"]}, "2 columns"),
        (TABLE, {"classes": ["a;b", "c"]}, "holds ;"),
        (["a"] * 5 + [""], {}, "a list of labels for each"),
        (TABLE, {"leads": ["I"]}, "12 leads"),
        (TABLE, {"units": "counts"}, "units=counts"),
    ],
)
def test_bad_arrays_are_refused(labels, options, words):
    with pytest.raises(EcgnetError, match=words):
        ecgnet.from_arrays([record(0)] * 6, labels, 100, **options)


@pytest.fixture(scope="module")
def official(tmp_path_factory):
    return write_ptbxl(tmp_path_factory.mktemp("ptbxl") / ptbxl.ARCHIVE.name.removesuffix(".zip"))


@pytest.mark.parametrize(
    ("statements", "classes", "labels"),
    [
        ("superclass", 4, [["NORM"], ["MI", "STTC"]]),
        ("subclass", 4, [["NORM"], ["IMI", "NST_"]]),
        ("diagnostic", 5, [["NORM"], ["ILMI", "IMI", "NST_"]]),
        ("form", 2, [["LVOLT"], ["NST_"]]),
        ("rhythm", 2, [["SR"], ["AFIB"], ["AFIB"]]),
        ("all", 8, [["LVOLT", "NORM", "SR"], ["AFIB", "ILMI", "IMI", "NST_"], ["AFIB"]]),
    ],
)
def test_ptbxl_gives_each_set_of_statements_in_the_official_folds(official, statements, classes, labels):
    corpus = PtbXl(root=str(official.parent), statements=statements).corpus(MILLIVOLTS)
    assert len(corpus.classes) == classes
    assert list(labels_in(corpus).values()) == 3 * labels
    assert [names[0][-8:] for names in corpus.split().values()] == ["00001_lr", "00004_lr", "00007_lr"]
    assert corpus.patients["records100/00000/00002_lr"] == "701"
    assert ("3 records have no" in " ".join(corpus.notes)) == (len(labels) == 2)


def test_ptbxl_at_500_hz_builds_from_its_config(official):
    _, data = ecgnet.build("data=ptbxl", f"data.root={official}", "data.fs=500", "data.keep_unlabelled=true")
    batch = next(iter(data.test_dataloader()))
    assert (data.fs, batch["signal"].shape[1:], batch["label"].shape[1:]) == (500, (12, 2000), (4,))
    assert data.corpus.split()["test"][2] == "records500/00000/00009_hr"
    assert "The test split has no positive case of HYP" in " ".join(data.corpus.notes)


def test_ptbxl_unpacks_its_archive(official, tmp_path, monkeypatch):
    with zipfile.ZipFile(archive := tmp_path / ptbxl.ARCHIVE.name, "w") as zipped:
        for file in official.rglob("*.*"):
            zipped.write(file, file.relative_to(official.parent))
    monkeypatch.setattr(ptbxl, "ARCHIVE", replace(ptbxl.ARCHIVE, sha256=sha256(archive.read_bytes()).hexdigest()))
    assert len(PtbXl(root=str(tmp_path)).corpus(MILLIVOLTS).store.names) == 9


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{'AFIB': 100.0}", "{'AFIB", "line 4: scp_codes"),
        ("'LVOLT'", "'NEW'", "line 2: the statement NEW"),
        ("strat_fold", "fold", "no column strat_fold"),
        ("00002_lr", "00001_lr", "a second time"),
        ("00002_lr", "00077_lr", r"00077_lr.hea is missing.*data.skip_unreadable"),
    ],
)
def test_a_damaged_ptbxl_table_is_named(official, tmp_path, old, new, words):
    table = shutil.copytree(official, tmp_path / "copy") / "ptbxl_database.csv"
    table.write_bytes(table.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(EcgnetError, match=words):
        PtbXl(root=str(table.parent)).corpus(MILLIVOLTS)


def test_a_challenge_folder_merges_codes_and_mixes_rates_and_lengths(tmp_path):
    for name, fs, seconds, codes in (
        ("a/A1", 500, 4, "713427006,164889003"),
        ("a/A2", 257, 6, "59118001, 713427006, 164865005"),
        ("b/B1", 1000, 3, "123456"),
        ("b/B2", 500, 4, "426783006"),
    ):
        header = write_record(
            tmp_path / name, record(fs + seconds, fs, seconds), fs, comments=["Age: 50", f"Dx: {codes}"]
        )
        if name.startswith("a"):
            header.write_text(header.read_text().replace("# ", "#"))
    lines = header.read_text().splitlines()
    header.write_text("\n".join([lines[0] + lines[1][9:], *lines[2:]]))  # the first two lines, run together
    source = Cinc2021(root=str(tmp_path), leads=2)
    with pytest.raises(EcgnetError, match=r"B2\.hea.*data\.skip_unreadable=true"):
        source.corpus(MILLIVOLTS)
    source = source.model_copy(update={"skip_unreadable": True})
    corpus, block = source.corpus(MILLIVOLTS), "right_bundle_branch_block"
    assert labels_in(corpus) == {"a/A1": ["atrial_fibrillation", block], "a/A2": [block], "b/B1": []}
    assert (len(corpus.classes), corpus.channels, corpus.store.lengths.tolist()) == (26, 2, [400, 600, 300])
    assert "Left out, as unreadable: b/B2." in corpus.notes
    everything = labels_in(source.model_copy(update={"diagnoses": "all"}).corpus(MILLIVOLTS))
    assert (everything["a/A2"], everything["b/B1"]) == ([block, "myocardial_infarction"], ["snomed_123456"])
