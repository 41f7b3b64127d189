"""A comparison as text."""

import csv
import io
import json
import math
import re
import shutil
import sys
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from ecgnet.comparison.ranking import Comparison, Row, Section
from ecgnet.evaluation import label_metrics, metrics
from ecgnet.io.text import as_cell, printable
from ecgnet.runs.folder import without_nan

READING = (
    "Rows are in order of validation score. A score is the mean of a row's runs, and ± their standard deviation. "
    "The verdict tests that mean against the first row's, over patients and seeds, at 5% for the whole table. "
    '"Cannot tell apart" means that there are too few of them to separate the two.'
)
WITHIN_PATIENT = "WITHIN-PATIENT: the same people are in training and test, so these scores say little about new ones."
_MOST_CLASSES = 12  # with several labels; the page, CSV and JSON have every one
_DETAILS = ("Runs", "Pooled", "Ensemble", "F1 ", "AUROC ", "Params", "Train", "Infer")
_PROSE = ("Settings", "Against the leader")


def records(comparison: Comparison) -> list[dict[str, Any]]:
    return [
        {
            "section": number,
            "protocol": section.protocol,
            "within_patient": section.within_patient,
            "rank": rank,
            "settings": row.settings,
            "folds": section.folds,
            "seeds": sorted({run.seed for run in row.runs}),
            "val_score": row.mean("val_score"),
            "val_score_sd": row.spread("val_score"),
            "test_score": row.mean("test_score"),
            "test_score_sd": row.spread("test_score"),
            "pooled_score": row.pooled_score,
            "interval": row.interval,
            "ensemble_score": row.ensemble_score,
            "f1": _f1(row, section),
            **({"auroc": _auroc(row, section)} if section.multi_label else {}),
            "parameters": round(row.mean("parameters")),
            "training_s": row.mean("training_s"),
            "examples_per_s": row.mean("examples_per_s"),
            "difference": row.difference,
            "p_value": row.p_value,
            "verdict": row.verdict,
            "runs": [str(run.path) for run in row.runs],
        }
        for number, section in enumerate(comparison.sections, 1)
        for rank, row in enumerate(section.rows, 1)
    ]


def cells(section: Section) -> list[dict[str, str]]:
    """What people read, by heading."""
    ensembles = any(math.isfinite(row.ensemble_score) for row in section.rows)
    return [
        {
            "#": str(rank),
            "Settings": row.name,
            "Runs": str(len(row.runs)),
            "Validation": _with_spread(row, "val_score"),
            "Test": _with_spread(row, "test_score"),
            "95% interval": "–".join(map(_number, row.interval)),
            "Against the leader": row.verdict + f" ({row.difference:+.3f})" * (rank > 1),
            **({"Pooled": _number(row.pooled_score)} if len(section.folds) > 1 and not section.multi_label else {}),
            **_class_cells(row, section),
            "Params": _number(row.mean("parameters"), ",.0f"),
            "Train s": _number(row.mean("training_s"), ",.0f"),
            "Infer /s": _number(row.mean("examples_per_s"), ",.0f"),
            **({"Ensemble": _number(row.ensemble_score)} if ensembles else {}),
        }
        for rank, row in enumerate(section.rows, 1)
    ]


def _class_cells(row: Row, section: Section) -> dict[str, str]:
    if not section.multi_label:
        return {f"F1 {name}": _number(value) for name, value in _f1(row, section).items()}
    if len(section.classes) > _MOST_CLASSES:
        return {}
    return {f"AUROC {name}": _number(value) for name, value in _auroc(row, section).items()}


def remarks(comparison: Comparison) -> list[str]:
    problems = [f"{problem.state.capitalize()}: {problem.path}. {problem.reason}" for problem in comparison.problems]
    return problems + comparison.notes


def render(comparison: Comparison, form: str) -> str:
    if form == "json":
        return json.dumps(without_nan(records(comparison)), indent=1, default=str)
    if form == "csv":
        return _csv(records(comparison))
    escape, table = (_markdown_text, _markdown) if form == "markdown" else (printable, _table)
    blocks = []
    for section in comparison.sections:
        blocks.append("### " * (form == "markdown") + escape(section.title))
        blocks += [WITHIN_PATIENT] * section.within_patient
        blocks.append(table([{escape(key): escape(text) for key, text in row.items()} for row in cells(section)]))
    blocks += [READING] * any(len(section.rows) > 1 for section in comparison.sections)
    blocks += ["\n".join(f"- {escape(remark)}" for remark in remarks(comparison))]
    return "\n\n".join(filter(None, blocks))


def _table(rows: list[dict[str, str]]) -> str:
    """A narrow terminal gets the details in a second table. No figure is ever cut."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    details = [heading for heading in rows[0] if heading.startswith(_DETAILS)]
    parts = [list(rows[0])]
    if sum(_least_width(rows, heading) + 2 for heading in rows[0]) > width:
        parts = [[heading for heading in rows[0] if heading not in details], ["#", *details]]
    return "\n\n".join(_columns(rows, headings, width) for headings in parts)


def _least_width(rows: list[dict[str, str]], heading: str) -> int:
    texts = [row[heading] for row in rows]
    return max(map(len, [*heading.split(), *(" ".join(texts).split() if heading in _PROSE else texts)]))


def _columns(rows: list[dict[str, str]], headings: list[str], width: int) -> str:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    least = [_least_width(rows, heading) for heading in headings]
    for heading, narrowest in zip(headings, least, strict=True):
        prose = heading in _PROSE
        table.add_column(heading, justify="left" if prose else "right", min_width=narrowest, no_wrap=not prose)
    for row in rows:
        table.add_row(*(row[heading] for heading in headings))
    text, width = io.StringIO(), max(width, sum(least) + 2 * len(least))
    Console(file=text, width=width, markup=False, highlight=False, emoji=False).print(table, crop=False)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _markdown(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _csv(rows: list[dict[str, Any]]) -> str:
    flat = []
    for row in without_nan(rows):
        by_class = {f"{kind}_{name}": value for kind in ("f1", "auroc") for name, value in row.pop(kind, {}).items()}
        interval = dict(zip(("interval_low", "interval_high"), row.pop("interval"), strict=True))
        lists = {key: " ".join(map(str, row[key])) for key in ("folds", "seeds", "runs")}
        flat.append(row.pop("settings") | row | interval | by_class | lists)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = list(dict.fromkeys(key for row in flat for key in row))
    for line in [columns, *([row.get(column) for column in columns] for row in flat)]:
        writer.writerow(as_cell(value) if isinstance(value, str) else value for value in line)
    return text.getvalue().rstrip("\n")


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*|\[\]<>&~$]|(?<!\w)_|_(?!\w))", r"\\\1", printable(text))


def _f1(row: Row, section: Section) -> dict[str, float]:
    """The mean over the runs. Several folds are pooled instead, since one may lack a rare class."""
    per_class = label_metrics.per_class if section.multi_label else metrics.per_class
    matrices = [run.by_patient.sum(0) for run in row.runs] if len(section.folds) == 1 else [row.matrix]
    f1 = label_metrics.defined_mean(per_class(np.array(matrices))["f1"].T)
    return dict(zip(section.classes, f1.tolist(), strict=True))


def _auroc(row: Row, section: Section) -> dict[str, float]:
    assert row.auroc is not None
    return dict(zip(section.classes, row.auroc.tolist(), strict=True))


def _number(value: float, form: str = ".3f") -> str:
    return format(value, form) if math.isfinite(value) else "n/a"


def _with_spread(row: Row, figure: str) -> str:
    return _number(row.mean(figure)) + f" ±{_number(row.spread(figure))}" * (len(row.runs) > 1)
