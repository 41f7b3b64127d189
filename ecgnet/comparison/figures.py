"""Figures for a paper, sized for one column of a two-column page."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from ecgnet.comparison import series
from ecgnet.comparison.across import Table, tables_of
from ecgnet.comparison.caveats import WITHIN_PATIENT
from ecgnet.comparison.rows import Comparison, Row, Section
from ecgnet.comparison.sheets import notes_of
from ecgnet.drawing import WITHIN_PATIENT_MARK, literal
from ecgnet.errors import EcgnetError
from ecgnet.io.atomic import write_atomically
from ecgnet.io.text import printable

COLUMN_INCHES = 3.4
_MOST_LISTED, _MOST_COLOURED, _MOST_MATRICES = 20, 8, 6  # rows
# The colours are Okabe and Ito's, which readers with a colour deficiency can tell apart. The markers serve grey print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
_MARKERS = "osD^vP<X"
_STYLE = {
    "font.size": 7,
    "axes.titlesize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Publishers refuse Matplotlib's default, Type 3.
    "svg.fonttype": "none",
    "svg.hashsalt": "ecgnet",
    "savefig.bbox": "standard",
}
Drawn = Iterator[tuple[str, Figure, str]]  # a file's name, its figure and its caption


def write_figures(comparison: Comparison, folder: Path) -> list[str]:
    """Writes each figure as SVG and PDF, and what each shows to `captions.txt`. It returns the figures' names."""
    tables, names, captions = tables_of(comparison), [], []
    if not tables:
        raise EcgnetError("No run can be ranked, so there is nothing to draw. Leave out --figures.")
    if folder.is_file():
        raise EcgnetError(f"--figures {folder} is a file. Give a folder.")
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        for number, table in enumerate(tables, 1):
            captions += [
                table.sections[0].title,
                *[WITHIN_PATIENT] * table.sections[0].within_patient,
                *notes_of(table),
            ]
            captions += [f"Row {n}, {_short_name(row)}: {row.name}" for n, (row, *_) in enumerate(table.lines(), 1)]
            for name, figure, caption in draw(table):
                names.append(f"table{number}_" * (len(tables) > 1) + name)
                captions.append(f"{names[-1]}: {caption}")
                for form, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
                    content = io.BytesIO()
                    figure.savefig(content, format=form, metadata=undated)
                    write_atomically(folder / f"{names[-1]}.{form}", content.getvalue())
            captions.append("")
    write_atomically(folder / "captions.txt", "\n".join(map(printable, captions)))
    return names


def draw(table: Table) -> Drawn:
    """The figures that a table has the data for. All but `tests` are of its first section."""
    section = table.sections[0]
    for drawing in (_scores, _costs, _learning_curves, _confusions, _paired_differences, _train_fraction):
        yield from drawing(section)
    if table.is_across_tests:
        yield from _tests(table)


def _figure(height: float, section: Section, most: int | None = None) -> Figure:
    """An empty figure. It gets a title only to warn the reader, such as of rows that are left out."""
    figure = Figure((COLUMN_INCHES, height), layout="constrained")
    marks = [WITHIN_PATIENT_MARK] * section.within_patient
    if most and len(section.rows) > most:
        marks.append(f"The first {most} of {len(section.rows)} rows")
    if marks:
        figure.suptitle(". ".join(marks), fontsize=7)
    return figure


def _label(row: Row, width: int = 28) -> str:
    return _wrapped(_short_name(row), width)


def _short_name(row: Row) -> str:
    if row.trial is None:
        return series.short_name(row.settings)
    choices = {key: value for key, value in row.settings.items() if "." not in key}
    return f"{series.short_name(choices)} trial {row.trial}".strip()


def _wrapped(text: str, width: int) -> str:
    return literal(textwrap.fill(printable(text), width, max_lines=3, placeholder="…"))


def _height(rows: Sequence[Row], each: float = 0.22) -> float:
    lines = max(_label(row).count("\n") + 1 for row in rows)
    return len(rows) * max(each, 0.13 * lines)


def _listing(figure: Figure, rows: Sequence[Row]) -> Axes:
    axes = figure.subplots()
    axes.set(yticks=range(len(rows)), yticklabels=[_label(row) for row in rows], ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.grid(axis="x", alpha=0.3)
    return axes


def _score_label(section: Section) -> str:
    return f"{section.split_name} {section.task.score_name}"


def _look(number: int) -> dict:
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def _legend(figure: Figure, handles: list, labels: list[str]) -> None:
    """Below the axes, which keep their height."""
    columns = 2 if max(len(line) for label in labels for line in label.split("\n")) <= 22 else 1
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.15 * math.ceil(lines / columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def _scores(section: Section) -> Drawn:
    rows = section.rows[:_MOST_LISTED]
    figure = _figure(0.7 + _height(rows), section, _MOST_LISTED)
    axes = _listing(figure, rows)
    for place, row in enumerate(rows):
        scores = [run.figures[section.score] for run in row.runs]
        axes.plot(scores, [place] * len(scores), "|", color="0.45", markersize=6)
        axes.plot(row.interval, [place, place], color=_COLOURS[0])
        axes.plot(row.mean(section.score), place, **_look(0))
    axes.set_xlabel(_score_label(section))
    yield (
        "score",
        figure,
        "Each row's mean score and 95% interval, in order of validation score. Grey ticks are its runs.",
    )


def _costs(section: Section) -> Drawn:
    rows = section.rows[:_MOST_COLOURED]
    costs = [cost for cost in series.COSTS if any(row.mean(cost) > 0 for row in rows)]
    figure = _figure(0.2 + 1.3 * len(costs), section, _MOST_COLOURED)
    for axes, cost in zip(figure.subplots(len(costs), squeeze=False, sharey=True).flat, costs, strict=True):
        handles = []
        for number, row in enumerate(rows):
            axes.plot([row.mean(cost)] * 2, row.interval, color=_COLOURS[number], alpha=0.5)
            handles += axes.plot(row.mean(cost), row.mean(section.score), linestyle="", **_look(number))
        known = [row.mean(cost) for row in rows if row.mean(cost) > 0]
        if max(known) > 20 * min(known):
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_xlim(0, 1.08 * max(known))
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if max(known) > 1e4 else "{x:g}")
        axes.set(xlabel=series.COSTS[cost], ylabel=f"{section.split_name} score")
        axes.grid(alpha=0.3)
    _legend(figure, handles, [_label(row, 50) for row in rows])
    yield "cost", figure, "Each row's mean score and 95% interval against its costs."


def _learning_curves(section: Section) -> Drawn:
    drawn = [
        (number, row) for number, row in enumerate(section.rows[:_MOST_COLOURED]) if any(run.curve for run in row.runs)
    ]
    if not drawn:
        return
    figure, handles = _figure(2.1, section, _MOST_COLOURED), []
    axes = figure.subplots()
    for number, row in drawn:
        curves = [dict(run.curve) for run in row.runs if run.curve]
        for curve in curves:
            axes.plot(list(curve), list(curve.values()), color=_COLOURS[number], alpha=0.3, linewidth=0.6)
        # A mean over the runs that are left would jump where one stopped early.
        epochs = sorted(set.intersection(*map(set, curves)))
        means = [np.mean([curve[epoch] for curve in curves]) for epoch in epochs]
        handles += axes.plot(epochs, means, markevery=max(1, len(epochs) // 10), **_look(number))
    axes.set(xlabel="Epoch", ylabel="Validation score")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.3)
    _legend(figure, handles, [_label(row, 50) for _, row in drawn])
    yield (
        "learning_curves",
        figure,
        "The validation score of each run (thin), and each row's mean while all its runs went on.",
    )


def _confusions(section: Section) -> Drawn:
    rows = section.rows[:_MOST_MATRICES]
    tables, size = [section.task.confusion_table(row.matrix) for row in rows], len(section.classes)
    is_matrix = tables[0].is_matrix
    columns = 2 if size <= 5 and len(rows) > 1 and is_matrix else 1
    lines = math.ceil(len(rows) / columns)
    height = 0.75 + size * (0.22 if columns == 2 or size > 5 else 0.45) if is_matrix else 0.6 + 0.14 * size
    figure = _figure(0.2 + lines * height, section, _MOST_MATRICES)
    for place, (row, table) in enumerate(zip(rows, tables, strict=True), 1):
        axes = figure.add_subplot(lines, columns, place)
        if is_matrix:
            axes.set(xlabel="Predicted", ylabel="True" if (place - 1) % columns == 0 else "")
        _shaded(axes, table.counts, table.shares, table.rows, table.columns)
        axes.set_title(_label(row, 50 // columns))
    what = "Counts over the folds, as means over seeds, shaded by the share of each true class."
    yield "confusion_matrices", figure, what


def _shaded(axes: Axes, counts: np.ndarray, shares: np.ndarray, names: list[str], headings: list[str]) -> None:
    axes.pcolormesh(*(np.arange(n + 1) - 0.5 for n in counts.shape[::-1]), shares, cmap="Blues", vmin=0, vmax=1)
    for (line, column), count in np.ndenumerate(counts):
        colour = "white" if shares[line, column] > 0.55 else "black"
        axes.text(column, line, f"{count:.0f}", ha="center", va="center", color=colour, fontsize=5.5)
    is_crowded = sum(map(len, headings)) > 12 and headings == names
    axes.set_xticks(range(len(headings)), [_wrapped(name, 16) for name in headings])
    axes.tick_params(axis="x", labelrotation=45 * is_crowded)
    axes.set_yticks(range(len(names)), [literal(name if len(name) <= 20 else f"{name[:19]}…") for name in names])
    axes.invert_yaxis()
    axes.tick_params(length=0, labelsize=6)
    axes.spines[:].set_visible(False)


def _paired_differences(section: Section) -> Drawn:
    leader, *rows = section.rows[:_MOST_LISTED]
    if not rows:
        return
    figure = _figure(0.85 + _height(rows, 0.3), section, _MOST_LISTED)
    axes = _listing(figure, rows)
    by_fold = np.array([series.differences_by_fold(row, section) for row in rows]).T  # (folds, rows)
    places, offsets = np.arange(len(rows)), np.linspace(-0.3, 0.3, len(by_fold) + 2)[1:-1]
    handles = [axes.plot(found, places + offsets[n], linestyle="", **_look(n))[0] for n, found in enumerate(by_fold)]
    means, margins = [row.difference for row in rows], [row.margin for row in rows]
    mean = axes.errorbar(means, places, xerr=margins, fmt="k|", markersize=12, elinewidth=0.8, zorder=1)
    axes.axvline(0, color="0.4", linewidth=0.8, linestyle="--")
    axes.set_xlabel(f"{section.split_name} score less that of\n{_label(leader)}")
    if len(by_fold) <= _MOST_COLOURED:
        _legend(figure, [*handles, mean], [*map(str, section.cuts), "mean, 95% interval"])
    what = "Each row's score minus the leader's on the same fold, as means over seeds. "
    what += "The black bar is the mean of the folds, with its 95% interval for that row alone, with no correction."
    yield "paired_differences", figure, what


def _train_fraction(section: Section) -> Drawn:
    if not (curves := series.train_fraction_curves(section)):
        return
    figure, handles = _figure(2.2, section), []
    axes = figure.subplots()
    for number, points in enumerate(curves.values()):
        shares, look = [share for share, _ in points], _look(number)
        axes.fill_between(
            shares, *np.transpose([row.interval for _, row in points]), color=look["color"], alpha=0.15, lw=0
        )
        handles += axes.plot(shares, [row.mean(section.score) for _, row in points], **look)
    ticks = sorted({share for points in curves.values() for share, _ in points})
    axes.set(xscale="log", xlabel="Share of the training patients", ylabel=_score_label(section))
    axes.set_xticks(ticks, [f"{100 * share:.3g}%" for share in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    if any(curves):
        _legend(figure, handles, [_wrapped(name, 50) for name in curves])
    yield "train_fraction", figure, "The mean score and its 95% interval against data.train_fraction."


def _tests(table: Table) -> Drawn:
    lines, tests = table.lines(), table.tests
    rows = [row for row, _, _ in lines[:_MOST_LISTED]]
    figure = _figure(0.7 + _height(rows, 0.1 + 0.09 * len(tests)), table.sections[0], _MOST_LISTED)
    axes, handles = _listing(figure, rows), []
    offsets = np.linspace(-0.5, 0.5, len(tests) + 2)[1:-1]
    for number, test in enumerate(tests):
        found = {
            place + offsets[number]: tested[test]
            for place, (*_, tested) in enumerate(lines[:_MOST_LISTED])
            if test in tested
        }
        for place, row in found.items():
            axes.plot(row.interval, [place, place], color=_look(number)["color"])
        handles += axes.plot(
            [row.mean("test_score") for row in found.values()], list(found), linestyle="", **_look(number)
        )
    axes.set_xlabel("Test score")
    _legend(figure, handles, [_wrapped(test, 50) for test in tests])
    yield "tests", figure, "Each row's mean score and 95% interval in each test."
