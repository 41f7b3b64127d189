"""A comparison for programs: a record for each row, nested for JSON, and flat for CSV and the data frame."""

from collections.abc import Sequence
from typing import Any

from ecgnet.comparison.across import tables_of
from ecgnet.comparison.caveats import differences
from ecgnet.comparison.columns import HEADINGS, setting
from ecgnet.comparison.measures import BY_CLASS, measures
from ecgnet.comparison.rows import ABSENT, Comparison, Row, Section
from ecgnet.comparison.sheets import depends_on_test

Record = dict[str, Any]
_ALWAYS = ("section", "protocol", "within_patient", "split", "rank", "settings", "folds", "lacks", "also_differs")
_OF_A_TEST = (
    "test_score",
    "interval",
    "difference",
    "p_value",
    "verdict",
)  # the flat columns, unless others are chosen


def records(comparison: Comparison, columns: Sequence[str] | None = None) -> list[Record]:
    """A record for each row of each table. In a table across tests, its `tests` hold one for each test."""
    found = []
    for number, table in enumerate(tables_of(comparison), 1):
        sections = table.tests
        for rank, (row, section, tested) in enumerate(table.lines(), 1):
            record = {"section": number, "rank": rank} | _record(row, section, columns)
            if table.is_across_tests:
                if section is not table.sections[0]:  # Its scores are not on the data of the rows above.
                    record = {key: value for key, value in record.items() if not _is_figure_of_test(key)}
                record["tests"] = {name: _record(each, sections[name], columns) for name, each in tested.items()}
            found.append(record)
    return found


def _is_figure_of_test(key: str) -> bool:
    return depends_on_test(key.removesuffix("_sd"))


def _record(row: Row, section: Section, columns: Sequence[str] | None) -> Record:
    record = {
        "protocol": row.runs[0].task[0],
        "within_patient": section.within_patient,
        "split": section.split,
        "settings": row.settings,
        "trial": row.trial,
        "folds": section.folds,
        "inner_folds": sorted({run.inner_fold for run in row.runs if run.inner_fold is not None}),
        "seeds": sorted({run.seed for run in row.runs}),
        **measures(row, section),
        "lacks": row.lacks,
        "also_differs": row.also_differs,
        "runs": [str(run.path) for run in row.runs],
    }
    if not columns:
        return record
    chosen = {key: value for key, value in record.items() if key in _ALWAYS}
    for name in columns:
        kind, _, label = name.partition("_")
        if name in HEADINGS:
            chosen |= {key: record[key] for key in (name, f"{name}_sd") if key in record}
        elif kind not in BY_CLASS:
            chosen["settings"] = chosen["settings"] | {name: setting(row, name)}
        elif label in record.get(kind, {}):
            chosen[kind] = chosen.get(kind, {}) | {label: record[kind][label]}
    return chosen


def flat_records(comparison: Comparison, columns: Sequence[str] | None = None) -> list[Record]:
    """`records` with one value a column. A test's score is under its name, and the rest under such as `svdb_sd`."""
    flat = []
    for record in records(comparison, columns):
        tests = record.pop("tests", {})
        line = _flat(record)
        settings = {key: None if value == ABSENT else value for key, value in line.pop("settings").items()}
        for test, found in tests.items():
            figures = {key: value for key, value in found.items() if _is_figure_of_test(key)}
            kept = {key: value for key, value in figures.items() if columns or key.removesuffix("_sd") in _OF_A_TEST}
            for key, value in _flat(kept | {"folds": found["folds"], "lacks": found["lacks"]}).items():
                line[key.replace("test_score", test) if key.startswith("test_score") else f"{test}_{key}"] = value
        flat.append(settings | line)
    return flat


def _flat(record: Record) -> Record:
    line: Record = {}
    for key, value in record.items():
        if key in BY_CLASS:
            line |= {f"{key}_{name}": figure for name, figure in value.items()}
        elif key == "interval":
            line["interval_low"], line["interval_high"] = value
        elif key == "lacks":
            line[key] = " and ".join(value)
        elif key == "also_differs":
            line[key] = differences(value, {}, len(value))
        else:
            line[key] = value
    return line
