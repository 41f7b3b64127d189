"""A comparison's tables as people read them, before any format: a title, cells, and the sentences under them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgnet.comparison import caveats
from ecgnet.comparison.across import Table
from ecgnet.comparison.columns import ABOUT_ARROWS, ARROWS, COSTS, HEADINGS, Cell, default_columns, row_cells
from ecgnet.comparison.measures import BY_CLASS
from ecgnet.comparison.rows import Row, Section

_SAME_IN_EVERY_TEST = ("trial", "runs", "val_score", *COSTS)


@dataclass(frozen=True)
class Sheet:
    """One table. Each of its `lines` has the cells of one of its `rows`, by heading."""

    title: str
    rows: list[Row]
    lines: list[dict[str, Cell]]
    notes: list[str]
    within_patient: bool = False

    def texts(self) -> list[dict[str, str]]:
        return [{heading: cell.text for heading, cell in line.items()} for line in self.lines]


def sheet_of(table: Table, columns: Sequence[str] | None = None) -> Sheet:
    """With the chosen `columns`, or the usual ones."""
    sheet = _across_tests(table, columns) if table.is_across_tests else section_sheet(table.sections[0], columns)
    has_arrows = "difference" in (columns or ()) or (
        table.is_across_tests and "test_score" in (columns or ["test_score"])
    )
    return replace(sheet, notes=[ABOUT_ARROWS, *sheet.notes]) if has_arrows and len(sheet.rows) > 1 else sheet


def section_sheet(section: Section, columns: Sequence[str] | None = None) -> Sheet:
    """The table of one section."""
    columns = columns or default_columns(section)
    lines = [_named(rank, row) | row_cells(row, section, columns) for rank, row in enumerate(section.rows, 1)]
    return Sheet(section.title, section.rows, lines, caveats.caveats(section), section.within_patient)


def _named(rank: int, row: Row) -> dict[str, Cell]:
    return {"#": Cell(str(rank), rank), "Settings": Cell(row.name, row.name)}


def _across_tests(table: Table, columns: Sequence[str] | None) -> Sheet:
    usual = [name for name in default_columns(table.sections[0]) if name in ("trial", "runs", "val_score")]
    has_ensembles = any("ensemble_score" in default_columns(section) for section in table.sections)
    columns = columns or [*usual, "test_score", *["ensemble_score"] * has_ensembles]
    by_test = [name for name in columns if depends_on_test(name)]
    found, tests, lines = table.lines(), table.tests, []
    for rank, (row, section, tested) in enumerate(found, 1):
        line = _named(rank, row) | row_cells(row, section, [name for name in columns if name not in by_test])
        for test, scored in tests.items():
            for heading, cell in row_cells(tested.get(test, scored.rows[0]), scored, by_test).items():
                is_score = heading == HEADINGS["test_score"]
                if test not in tested:
                    cell = Cell("n/a")
                elif is_score:
                    cell = Cell(cell.text + ARROWS.get(tested[test].verdict, ""), cell.value)
                line[test if is_score else f"{test}: {heading}"] = cell
        lines.append(line)
    return Sheet(table.title, [row for row, _, _ in found], lines, notes_of(table))


def depends_on_test(column: str) -> bool:
    """Whether a column is repeated for each test, in a table across tests."""
    return column not in _SAME_IN_EVERY_TEST and (column in HEADINGS or column.partition("_")[0] in BY_CLASS)


def notes_of(table: Table) -> list[str]:
    """The sentences under a table. Across tests, they also say what each test is."""
    first = table.sections[0]
    if not table.is_across_tests:
        return caveats.caveats(first)
    found = table.lines()
    notes = caveats.caveats(first)
    for test, section in table.tests.items():
        ranked = [(rank, tested[test]) for rank, (_, _, tested) in enumerate(found, 1) if test in tested]
        said = [f"{section.title}.", *[caveats.WITHIN_PATIENT] * section.within_patient]
        if section is not first:
            said += [*caveats.about_table(section), *caveats.about_rows(ranked, with_settings=False)]
            leader = next(rank for rank, row in ranked if row is section.rows[0])
            said += [f"Its leader is row {leader}."] * (leader > 1)
            said += ["These are not the folds of the first column."] * (section.cuts != first.cuts)
        notes.append(f"{test}: {' '.join(said)}")
    return notes
