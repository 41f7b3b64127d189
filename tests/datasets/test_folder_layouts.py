"""The layouts of `data=folder`, and the count of what a source leaves out."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import wfdb
import yaml
from helpers import ROOT, read_json, train
from twelve_leads import LEADS, SMALL, record, write_record

from ecgnet.datasets import Folder, WfdbBeats, WfdbRhythms
from ecgnet.errors import EcgnetError
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.runs import migrations

PLAIN = Preprocess(fs=100, scale="none")


def write(*paths):
    for number, path in enumerate(paths):
        Path("set", path).parent.mkdir(parents=True, exist_ok=True)
        np.save(f"set/{path}.npy", record(number, seconds=3)[0])


def folder(**settings):
    return Folder(**{"root": "set", "fs": 100, "multi_label": "auto", "repair": True} | settings)


def labels_of(records):
    return dict(zip(records.store.names, records.labels, strict=True))


def test_folders_give_the_class_the_split_and_the_patient():
    paths = ["II/train/af/p1/a", "II/train/sinus/p2/a", "II/Test/af/p3/a", "II/Test/sinus/p3/b"]
    write(*paths, "stray")
    records = folder().read(PLAIN)
    assert labels_of(records) == {path: path.split("/")[2] for path in paths}
    assert records.patients == {path: path.split("/")[3] for path in paths}
    assert records.sides == [2, 2, 0, 0] and records.left_out["no class folder"] == ["stray.npy"]


def test_two_levels_of_folders_are_not_guessed_between():
    write("af/anna/a", "af/bert/b", "sinus/anna/c", "sinus/bert/d")
    with pytest.raises(EcgnetError, match=r"data\.columns\.label to 1 for af, sinus; 2 for anna, bert"):
        folder().read(PLAIN)
    records = folder(columns={"label": 1}).read(PLAIN)
    assert records.labels == ["af", "af", "sinus", "sinus"] and "data.columns.patient=2" in records.notes[-1]


def test_folders_of_patients_or_batches_are_no_classes():
    write("g1/p1/a", "g1/p1/b", "g2/p2/c", "g2/p2/d")
    with pytest.raises(EcgnetError, match=r"labels\.csv does not exist"):
        folder().read(PLAIN)


def test_the_pattern_that_a_warning_gives_finds_the_patients():
    write("af/7m (0)", "af/7m (1)", "sinus/8m (0)", "sinus/7m (2)")
    pattern = re.search("patient_pattern='(.*)'", folder().read(PLAIN).notes[-1])[1]
    assert list(folder(patient_pattern=pattern).read(PLAIN).patients.values()) == ["7m", "7m", "7m", "8m"]


def test_the_one_table_with_labels_is_found_among_nested_records():
    stems = [f"files/p10/p10{number // 2}/s4{number}/4{number}" for number in range(4)]
    for number, stem in enumerate(stems):
        signal = record(number)
        signal[2, 50 : (50, 55, 200, 50)[number]] = np.nan
        write_record(Path("set", stem), signal)
    Path("set/44.hea").write_text("44 0 100 0\n")
    Path("set/record_list.csv").write_text("study_id,path\n" + "".join(f"{s[-2:]},{s}\n" for s in stems))
    rows = "1,40.0,Sinus,\n1,41,AF,LBBB\n2,42,AF,\n2,43,Sinus,\n3,44,AF,\n"
    Path("set/machine.csv").write_text(f"subject_id,study_id,report_0,report_1\n{rows}")
    records = folder(leads="all").read(PLAIN)
    assert labels_of(records) == {stems[0]: "Sinus", stems[1]: "AF;LBBB", stems[3]: "Sinus"} and records.multi_label
    corpus = folder(leads="all", split="all_test").load(PLAIN)
    assert corpus.left_out == {"no signals": ["44"], "broken by a long gap": [stems[2]]}
    assert "3 of 5 records are used. Left out: 1 with no signals; 1 as broken by a long gap." in corpus.notes
    Path("set/second_reader.csv").write_text("study_id,label\n40,AF\n41,AF\n")
    with pytest.raises(EcgnetError, match=r"machine\.csv, record_list\.csv, second_reader\.csv.*data\.labels"):
        folder().read(PLAIN)


def test_twelve_unnamed_leads_in_a_struct_are_the_standard_ones():
    Path("set").mkdir()
    for number in range(2):
        scipy.io.savemat(f"set/A{number}.mat", {"ECG": {"sex": "Male", "age": 60, "data": record(number)}})
    Path("set/REFERENCE.csv").write_text("Recording,First_label,Second_label\nA0,1,\nA1,2,5\n")
    records = folder(leads=12).read(PLAIN)
    assert records.store.lead_names == LEADS and records.labels == ["1", "2;5"] and records.multi_label
    np.testing.assert_allclose(records.store.signal(1), record(1), atol=1e-6)
    assert any("taken to be I, II" in note and "2 of 2 records" in note for note in records.notes)


def test_every_record_that_is_left_out_is_counted_in_the_run():
    write(*(f"r{number}" for number in range(26)))
    np.save("set/r20.npy", record(20, seconds=2)[0])
    Path("set/r21.npy").write_bytes(b"\x93NUMPY")
    rows = [f"r{number},{'ab'[number % 2]}" for number in range(22)] + ["r22,c", "r23,", "gone,a"]
    Path("set/labels.csv").write_text("\n".join(["record,label", *rows]))
    data = ["data=folder", "data.root=set", "data.fs=100", "data.classes=[a,b]", "data.skip_unreadable=true"]
    result = train("run", *data, "data.unit=window", *SMALL, "trainer.max_epochs=1", "logger=none")
    assert "20 of 27 records are used" in result.err
    assert read_json("run/metrics.json")["left_out"] == {
        "no row in labels.csv": ["r24.npy", "r25.npy"],
        "no label": ["r23"],
        "no file": ["gone"],
        "unreadable": ["r21"],
        "outside data.classes": ["r22"],
        "shorter than data.window_s": ["r20"],
    }


def test_a_run_from_before_the_columns_setting_reads_its_folder_as_it_did():
    for number in range(2):
        write_record(Path(f"set/r{number}"), record(number), leads=["DI", "DII", "DIII", *LEADS[3:]])
    Path("set/labels.csv").write_text("record,AF,death,pid\nr0,1,0,7\nr1,0,1,7\n")
    today = yaml.safe_load((ROOT / "conf/data/folder.yaml").read_text())["data"] | {"leads": "all"}
    stored = {key: value for key, value in today.items() if key not in ("columns", "patient_pattern")}
    continued = migrations.without_later_data_settings({"data": today}, {"data": stored}, [])["data"]
    for data in (continued, migrations.current_data(stored)):
        records = folder(leads="all", columns=data["columns"]).read(PLAIN)
        assert (records.classes, records.patients, records.store.leads) == (["AF", "death"], {}, 9)
    records = folder(leads="all", columns=today["columns"]).read(PLAIN)
    assert (records.classes, records.patients, records.store.leads) == (["AF"], {"r0": "7", "r1": "7"}, 12)


def write_annotated(name, number, notes):
    write_record(Path("set", name), record(number, seconds=10)[:1], leads=["II"])
    marks = sorted(
        [*((sample, "N", "") for sample in range(50, 1000, 100)), *((at, "+", n) for at, n in notes.items())]
    )
    samples, symbols, texts = map(list, zip(*marks, strict=True))
    wfdb.wrann(name, "atr", np.array(samples), symbols, aux_note=texts, write_dir="set")


def test_wfdb_records_without_signals_or_rhythm_notes_are_named():
    write_annotated("a", 0, {0: "(AFIB"})
    write_annotated("b", 1, {500: "(AFIB"})
    write_annotated("c", 2, {})
    Path("set/d.hea").write_text("# only its annotations were kept\nd 0 100 0\n")
    assert WfdbBeats(root="set", split="all_test").load(PLAIN).left_out == {"no signals": ["d"]}
    corpus = WfdbRhythms(root="set", split="all_test").load(PLAIN)
    assert corpus.left_out == {"no signals": ["d"], "no rhythm note": ["c"]} and "of 2 records" in corpus.protocol
    assert "data.unmarked_rhythm=sinus" in corpus.notes[-1]
    corpus = WfdbRhythms(root="set", split="all_test", unmarked_rhythm="sinus").load(PLAIN)
    examples = corpus.parts["test"]
    sinus = examples.id[examples.label == corpus.classes.index("sinus")]
    assert sinus.tolist() == ["b:0", "c:0", "c:5000"] and len(examples) == 6
