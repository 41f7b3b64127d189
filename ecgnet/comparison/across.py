"""Joins the sections in which the same configurations were evaluated on different test data."""

from dataclasses import dataclass

from ecgnet.comparison.rows import Comparison, Row, Section


@dataclass(frozen=True)
class Table:
    """One printed table: a section, or a sweep's section with those of its evaluations."""

    sections: list[Section]

    @property
    def is_across_tests(self) -> bool:
        return len(self.sections) > 1

    @property
    def tests(self) -> dict[str, Section]:
        """The sections that have test scores, each under a short name."""
        named: dict[str, Section] = {}
        for section in self.sections:
            if section.split == "test":
                name = section.rows[0].runs[0].origin.test
                named[f"{name} ({len(named) + 1})" if name in named else name] = section
        return named

    @property
    def title(self) -> str:
        return f"Scores on {'; '.join(self.tests)}" if self.is_across_tests else self.sections[0].title

    def lines(self) -> list[tuple[Row, Section, dict[str, Row]]]:
        """For each configuration, its row in the first section that has it, that section, and its row in each test."""
        lines: dict[str, tuple[Row, Section, dict[str, Row]]] = {}
        for section in self.sections:
            for row in section.rows:
                lines.setdefault(row.configuration, (row, section, {}))
        for name, section in self.tests.items():
            for row in section.rows:
                lines[row.configuration][2][name] = row
        return list(lines.values())


def tables_of(comparison: Comparison) -> list[Table]:
    """Each evaluated section joins the table that has most of its folds and configurations."""
    tables: list[Table] = []
    for section in sorted(comparison.sections, key=lambda section: (_is_evaluated(section), _is_variant(section))):
        fitting = [table for table in tables if _is_evaluated(section) and _fits(section, table)]
        if fitting:
            max(fitting, key=lambda table: _likeness(section, table.sections[0])).sections.append(section)
        else:
            tables.append(Table([section]))
    return tables


def _is_evaluated(section: Section) -> bool:
    return section.split == "test" and any(run.origin.evaluated for run in section.runs)


def _is_variant(section: Section) -> bool:
    return bool(section.rows[0].runs[0].origin.variant)


def _fits(section: Section, table: Table) -> bool:
    """Whether the section belongs in the table: it shares a configuration, and is not the same test on other folds."""
    paths = {run.path for run in section.runs}
    is_again = any(run.path in paths for other in table.sections for run in other.runs)
    return not is_again and _likeness(section, table.sections[0])[1] > 0


def _likeness(section: Section, other: Section) -> tuple[float, int]:
    ours, theirs = set(section.cuts), set(other.cuts)
    shared = {row.configuration for row in section.rows} & {row.configuration for row in other.rows}
    return len(ours & theirs) / len(ours | theirs), len(shared)
