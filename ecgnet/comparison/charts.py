"""A still overview, for a page whose scripts are off: each row's score against its costs, and the learning curves."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ecgnet.comparison.rows import Row, Section
from ecgnet.comparison.series import short_name
from ecgnet.drawing import literal

_NAMED_ROWS = 10  # Beyond that the colours repeat.
_COSTS = {
    "training_s": ("Training time, s", 1),
    "parameters": ("Parameters, millions", 1e6),
    "examples_per_s": ("Prediction speed, examples per second", 1),
}


def charts(section: Section) -> Figure:
    """Four charts, with one legend below them."""
    named = section.rows[:_NAMED_ROWS]
    figure = Figure((12.5, 7 + 0.2 * len(named)), layout="constrained")
    *cost_axes, curves = figure.subplots(2, 2).flat
    for axes, (cost, (label, unit)) in zip(cost_axes, _COSTS.items(), strict=True):
        _score_against(axes, section, [row.mean(cost) / unit for row in section.rows])
        axes.set(xlabel=label, ylabel=f"{section.split_name} score and 95% interval")
    for number, row in enumerate(named):
        for run in row.runs:
            curves.plot(*np.array(run.curve).reshape(-1, 2).T, ".-", color=f"C{number}", linewidth=1, markersize=3)
    curves.set(xlabel="Epoch", ylabel="Validation score of each run")
    curves.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    handles = [Line2D([], [], marker="o", color=f"C{number}") for number in range(len(named))]
    names = [literal(f"{rank}  {textwrap.shorten(row.name, 80)}") for rank, row in enumerate(named, 1)]
    figure.legend(handles, names, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _score_against(axes: Axes, section: Section, costs: list[float]) -> None:
    rows, score = section.rows, section.score
    for number, (row, cost) in enumerate(zip(rows, costs, strict=True)):
        colour = f"C{number}" if number < _NAMED_ROWS else "0.6"
        axes.plot([cost, cost], row.interval, color=colour, alpha=0.5)
        axes.plot(cost, row.mean(score), "o", color=colour)
    known = [cost for cost in costs if cost > 0]
    if known and max(known) > 10 * min(known):
        axes.set_xscale("log")
    # The names stand in a column beside the chart, in the order of their points, so that none hides another.
    order = sorted(range(len(rows))[:_NAMED_ROWS], key=lambda number: -rows[number].mean(score))
    for place, number in enumerate(order):
        axes.annotate(
            _short_name(rows[number]),
            (costs[number], rows[number].mean(score)),
            (1.04, 1 - (place + 0.5) / len(order)),
            textcoords="axes fraction",
            color=f"C{number}",
            va="center",
            fontsize=9,
            arrowprops={
                "arrowstyle": "-",
                "color": f"C{number}",
                "linewidth": 0.5,
                "linestyle": ":",
                "relpos": (0, 0.5),
            },
        )


def _short_name(row: Row) -> str:
    name = short_name(row.settings)
    return literal(name if len(name) <= 30 else f"{name[:29]}…")
