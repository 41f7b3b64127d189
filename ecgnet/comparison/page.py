"""A comparison as one HTML page to explore. It carries its scripts, and may fetch nothing."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from ecgnet.comparison import series, tables
from ecgnet.comparison.across import Table, tables_of
from ecgnet.comparison.charts import charts
from ecgnet.comparison.columns import HEADINGS, chosen_columns, default_columns, row_cells
from ecgnet.comparison.commands import command_of
from ecgnet.comparison.rows import Comparison, Row, Section
from ecgnet.comparison.sheets import Sheet, section_sheet, sheet_of
from ecgnet.drawing import as_png
from ecgnet.runs.folder import without_nan

_LONG_NAME, _MOST_SETTINGS = 50, 8


@dataclass(frozen=True)
class _Block:
    """A table with its charts. `data` is what page.js draws."""

    sheet: Sheet
    shown: list[str]  # the headings that are not folded away
    data: dict[str, Any]
    section: Section | None = None
    still: str = ""  # a PNG in base 64
    matrices: list[Any] = field(default_factory=list)


def page(comparison: Comparison, columns: Sequence[str] | None = None) -> str:
    """`columns` are those that show at first. The reader can add any other."""
    columns = chosen_columns(columns, comparison) if columns else None
    blocks = []
    for table in tables_of(comparison):
        blocks += [_across_tests(table, columns)] if table.is_across_tests else []
        blocks += [_section(section, columns) for section in table.sections]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ecgnet.comparison"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {}  # and so no sorted keys
    return environment.get_template("page.html").render(
        blocks=blocks,
        data=without_nan([block.data for block in blocks]),
        reading=tables.reading(comparison),
        within_patient=tables.WITHIN_PATIENT,
        remarks=tables.remarks(comparison),
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8") if blocks else "",
    )


def _section(section: Section, columns: Sequence[str] | None) -> _Block:
    first = list(columns or default_columns(section))
    keys = [key for key in section.rows[0].settings if key not in first]
    # Long names, as in a search, give way to a column for each setting.
    is_long = max(len(row.name) for row in section.rows) > _LONG_NAME and len(keys) <= _MOST_SETTINGS
    further = [name for name in HEADINGS if name not in first and _has_values(section, name)]
    rank = {id(row): number for number, row in enumerate(section.rows)}
    curves = series.train_fraction_curves(section)
    data = {
        "score": f"{section.split_name} score",
        "costs": {cost: title for cost, title in series.COSTS.items() if _has_values(section, cost)},
        "rows": [_row(row) | _scores(row, section) for row in section.rows],
        "axes": series.parallel_axes(section),
        "shares": {name: [(share, rank[id(row)]) for share, row in points] for name, points in curves.items()},
    }
    return _Block(
        section_sheet(section, keys + first + further),
        ["#", *(keys if is_long else ["Settings"]), *row_cells(section.rows[0], section, first)],
        data,
        section,
        base64.b64encode(as_png(charts(section), dpi=80)).decode(),
        [_confusion(row, section) for row in section.rows],
    )


def _has_values(section: Section, column: str) -> bool:
    cells = (cell for row in section.rows[:2] for cell in row_cells(row, section, [column]).values())
    return any(cell.value is not None for cell in cells)


def _across_tests(table: Table, columns: Sequence[str] | None) -> _Block:
    sheet, tests = sheet_of(table, columns), table.tests
    rows = [
        _row(row) | {"tests": {test: _scores(each, tests[test]) for test, each in tested.items()}}
        for row, _, tested in table.lines()
    ]
    return _Block(sheet, list(sheet.lines[0]), {"tests": list(tests), "rows": rows})


def _row(row: Row) -> dict[str, Any]:
    return {"name": row.name, "short": series.short_name(row.settings), "command": command_of(row)}


def _scores(row: Row, section: Section) -> dict[str, Any]:
    runs = [
        {
            "path": str(run.path),
            "about": f"{run.cut}, seed {run.seed}",
            "score": run.figures[section.score],
            "curve": run.curve,
        }
        for run in row.runs
    ]
    costs = {cost: row.mean(cost) for cost in series.COSTS}
    return {"score": row.mean(section.score), "interval": row.interval, "runs": runs, **costs}


def _confusion(row: Row, section: Section) -> dict[str, Any]:
    """The headings, and for each line its name and its cells as a text and a shade."""
    table = section.task.confusion_table(row.matrix)
    headings, lines = table.columns, []
    for counts, shares in zip(table.counts, table.shares, strict=True):
        lines.append([(f"{count:,.0f}", share) for count, share in zip(counts, shares, strict=True)])
    if row.auroc is not None:
        headings = ["AUROC", *headings]
        for line, auroc in zip(lines, row.auroc, strict=True):
            line.insert(0, (f"{auroc:.3f}" if np.isfinite(auroc) else "n/a", 0))
    return {"table": table, "headings": headings, "lines": list(zip(table.rows, lines, strict=True))}
