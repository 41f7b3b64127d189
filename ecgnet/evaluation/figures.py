"""Matplotlib figures, without pyplot and its global state.

Every job of a sweep draws them, and Matplotlib's time goes into ticks and into measuring text for automatic layouts.
So margins are fixed where no class name lies in them, and no axis has more ticks than it needs.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ecgnet.drawing import draw_encoded, each_scaled, literal, set_title, spread

_MOST_NAMED = 10  # curves; beyond that the colours repeat
_TITLE_INCHES = 0.28


def curves_figure(curves: dict[str, tuple[np.ndarray, np.ndarray]], x: str, y: str, title: str) -> Figure:
    """Named curves in the unit square, with the axis labels `x` and `y`."""
    figure = Figure((5.2, 4.6))
    axes = _add_axes(figure, (0.62, 0.5, 4.42, 3.73))
    lines = [axes.plot(*points)[0] for points in curves.values()]
    if len(curves) <= _MOST_NAMED:
        axes.legend(lines, [literal(name) for name in curves], loc="lower center", fontsize=10 - len(curves) // 3)
    else:
        title = f"{title}: a line for each of {len(curves)} classes"
    ticks = np.linspace(0, 1, 6)
    axes.set(xlabel=x, ylabel=y, xticks=ticks, yticks=ticks, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    axes.xaxis.set_label_coords(0.5, -0.08)
    axes.yaxis.set_label_coords(-0.09, 0.5)
    set_title(axes, title)
    axes.grid(alpha=0.3)
    return figure


def signals_figure(signals: dict[str, np.ndarray], fs: float, encoded: Sequence[np.ndarray] = ()) -> Figure:
    """A row for each titled `(leads, time)` signal, and beside it what the model sees, if given."""
    row_height = _TITLE_INCHES + max(1.2, 0.22 * max(map(len, signals.values())))
    blocks = [dict(rows) for _, rows in itertools.groupby(signals.items(), key=lambda row: row[1].shape[1])]
    top = row_height * len(signals) + 0.35 * len(blocks) + 0.25
    figure, bottoms = Figure((11, top + 0.05)), []
    for block in blocks:  # Rows of one length share a time axis.
        bottoms += [top - row_height * (row + 1) for row in range(len(block))]
        axes = _add_axes(figure, (0.15, bottoms[-1], 6.5 if encoded else 10.7, row_height * len(block)))
        _draw_rows(axes, block, fs, row_height)
        top = bottoms[-1] - 0.35
    axes.set_xlabel("Seconds")
    for bottom, seen in zip(bottoms, encoded, strict=False):
        beside = _add_axes(figure, (6.85, bottom, 4, row_height - _TITLE_INCHES))
        draw_encoded(beside, seen)
        beside.set_axis_off()
        set_title(beside, f"Model input, {'×'.join(map(str, seen.shape))}", "left")
    return figure


def _draw_rows(axes: Axes, signals: dict[str, np.ndarray], fs: float, row_height: float) -> None:
    """Signals of one length, each filling a row of its own, under its title and its range. `y` is in inches."""
    across = axes.get_yaxis_transform()
    for row, (title, signal) in enumerate(signals.items()):
        top, bottom = -row * row_height, -(row + 1) * row_height
        heights = each_scaled(spread(signal)[None])[0] * (row_height - _TITLE_INCHES - 0.06)
        axes.set_prop_cycle(None)
        axes.plot(np.arange(signal.shape[1]) / fs, bottom + 0.06 + heights.T, linewidth=0.7)
        axes.axhline(bottom, color="black", linewidth=0.5)
        axes.text(0.006, top - 0.2, literal(title), transform=across)
        extent = f"from {signal.min():.3g} to {signal.max():.3g}"
        axes.text(0.994, top - 0.2, extent, transform=across, ha="right", color="dimgrey", fontsize=9)
    axes.margins(x=0)
    axes.set_ylim(bottom, 0)
    axes.yaxis.set_visible(False)


def tiles_figure(tiles: np.ndarray, title: str) -> Figure:
    """Up to 32 filters or feature maps `(count, height, width)`, each on its own scale; height 1 is a line."""
    tiles = each_scaled(tiles[:32])
    columns = 2 if tiles.shape[2] > 100 * tiles.shape[1] else 8
    figure = Figure((10, 5.4))
    axes = _add_axes(figure, (0.1, 0.05, 9.8, 4.97))
    axes.set_title(title, fontsize=10, y=1)
    lines = []
    for number, tile in enumerate(tiles):
        bottom, left = -1.15 * (number // columns), 1.1 * (number % columns)
        if len(tile) == 1:
            lines.append(np.column_stack([left + np.linspace(0, 1, tile.size), bottom + tile[0]]))
        else:
            axes.imshow(tile, cmap="magma", extent=(left, left + 1, bottom, bottom + 1), aspect="auto")
    axes.add_collection(LineCollection(lines, colors="C0", linewidths=0.8))
    axes.set(xlim=(-0.05, 1.1 * columns - 0.05), ylim=(bottom - 0.1, 1.1))
    axes.set_axis_off()
    return figure


def _add_axes(figure: Figure, inches: tuple[float, float, float, float]) -> Axes:
    """Axes at `(left, bottom, width, height)`."""
    return figure.add_axes(tuple(np.divide(inches, np.tile(figure.get_size_inches(), 2))))
