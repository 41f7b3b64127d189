"""Which column of a label table is what."""

from pathlib import Path

import numpy as np
import pytest

from ecgnet.errors import EcgnetError
from ecgnet.io.labels import Columns, read_label_table
from ecgnet.io.labels.columns import read_columns


def read(text, several=False, is_record=None, **setting):
    Path("table.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return read_label_table(Path("table.csv"), several, Columns(**setting), is_record)


def labels(table):
    return {row.record: row.label for row in table.rows}


def with_column(heading, cells):
    return " / ".join([f"record,label,{heading}", *(f"r{n},{'ab'[n % 2]},{cell}" for n, cell in enumerate(cells))])


@pytest.mark.parametrize("heading", ["pid", "Patient No.", "subj_id", "ParticipantID", "id_paciente", "MRN", "person"])
def test_a_patient_column_is_used_under_any_usual_heading(heading):
    assert [row.patient for row in read(with_column(heading, [7, 7, 9])).rows] == ["7", "7", "9"]


@pytest.mark.parametrize(
    ("heading", "warns"), [("case", True), ("hosp_id", True), ("xq", True), ("patient_age", False), ("fold", False)]
)
def test_an_unused_column_that_may_be_the_patient_gets_a_warning(heading, warns):
    text = with_column(heading, [40 + number // 2 for number in range(12)])
    table = read(text)
    assert not table.rows[0].patient
    assert any("may leak" in note and f"data.columns.patient={heading}" in note for note in table.notes) == warns
    chosen = read(text, patient=heading)
    assert chosen.rows[2].patient == "41" and not any("leak" in note for note in chosen.notes)


def test_flags_about_the_patient_or_the_split_are_no_classes():
    text = "exam_id,isFemale,AF,hospital_death,RBBB,is_test / 1,1,1,0,yes,0 / 2,0,0,1,no,1 / 3,1,0,0,yes,0"
    table = read(text)
    assert labels(table) == {"1": "AF;RBBB", "2": "", "3": "RBBB"} and table.columns == ["AF", "RBBB"]
    assert "Not read as labels, in table.csv: isFemale, hospital_death, is_test." in table.notes
    chosen = read(text, label=["AF", "hospital_death"], split="is_test")
    assert [(row.label, row.split) for row in chosen.rows] == [
        ("AF", "train"),
        ("hospital_death", "test"),
        ("", "train"),
    ]


@pytest.mark.parametrize(
    "header",
    ["Recording,First_label,Second_label,Third_label / ", "id,dx1,dx2,dx3 / ", "file,label,label 2,label 3 / ", ""],
)
def test_labels_in_several_columns_are_all_read(header):
    table = read(f"{header}a,2,, / b,3,1.0, / c,1,, / d,2,1,5")
    assert labels(table) == {"a": "2", "b": "3;1", "c": "1", "d": "2;1;5"} and table.several


def test_a_further_column_without_a_heading_is_named():
    table = read("a,AF,17 / b,SR,18")
    assert labels(table) == {"a": "AF", "b": "SR"} and "data.columns.label=[2,3]" in table.notes[0]


def test_labels_that_are_spelt_like_headings_stay_labels():
    assert labels(read("a,class 1 / b,class 2 / c,class 1")) == {"a": "class 1", "b": "class 2", "c": "class 1"}


def test_an_aha_modifier_is_no_class():
    table = read("ECG_ID,AHA_Code,Sex / a,60+310;147,M / b,60+311;60,F")
    assert labels(table) == {"a": "60;147", "b": "60"} and any("modifier" in note for note in table.notes)


def test_unknown_headings_are_told_by_the_files_that_exist():
    table = read("Befund,Aufnahme / AF,a1 / SR,a2 / AF,a3", is_record={"a1", "a2", "a3"}.__contains__)
    assert labels(table) == {"a1": "AF", "a2": "SR", "a3": "AF"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("record,rhythm,diagnosis / a,AF,MI / b,AF,NORM", "rhythm, diagnosis.*data.columns.label"),
        ("record,foo,bar / a,x,u / b,x,u / c,y,v", "data.columns.label, among foo, bar"),
        ("record,label,pid,subject / a,x,1,1 / b,y,1,2", "pid, subject.*data.columns.patient"),
    ],
)
def test_an_open_choice_names_the_columns_and_the_setting(text, message):
    with pytest.raises(EcgnetError, match=message):
        read(text)


def test_a_column_that_is_not_there_is_refused():
    with pytest.raises(EcgnetError, match=r"data\.columns\.patient=pit is not a column.*Did you mean pid"):
        read(with_column("pid", [1, 2]), patient="pit")


def test_a_table_in_memory_may_hold_numbers_and_lists():
    rows = [(np.float64(7), ["AF", "MI"], "Train"), (8, None, "test")]
    found = read_columns("t", ["subject", "labels", "usage"], rows, needs_record=False)
    assert (found.records, found.labels) == ([], ["AF;MI", ""])
    assert (found.patients, found.splits) == (["7", "8"], ["Train", "test"])
