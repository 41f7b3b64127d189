"""Matplotlib figures, without pyplot and its global state.

Every job of a sweep draws them, and Matplotlib's time goes into ticks and into measuring text for automatic layouts.
So margins are fixed where no class name lies in them, and no axis has more ticks than it needs.
"""

import itertools
import struct
import zlib
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

WITHIN_PATIENT_MARK = "WITHIN-PATIENT split"
MOST_IMAGES = 6  # channels that are drawn side by side
_MOST_NAMED = 10  # curves; beyond that the colours repeat
_TITLE_INCHES = 0.28


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def as_png(figure: Figure, dpi: int = 100) -> bytes:
    """The content of a PNG file."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width, _ = pixels.shape
    # Pillow tries five filters on each row, which takes five times as long and makes a plot no smaller.
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # A leading 0 says that the row has no filter.
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)  # 8 bits each of red, green, blue and alpha
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, level=1), b"IEND"]
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def confusion_figure(matrix: Sequence[Sequence[int]], classes: Sequence[str], title: str) -> Figure:
    """A confusion matrix with true classes as rows, shaded by the share of each row."""
    counts = np.array(matrix)
    shares = counts / counts.sum(1, keepdims=True).clip(1)
    names = [*map(literal, classes), "no beat"][: len(counts)]
    figure = Figure((2 + 0.8 * len(names), 1.8 + 0.7 * len(names)), layout="tight")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, f"{count:,}\n{shares[row, column]:.0%}", ha="center", va="center", color=colour)
    ticks = range(len(names))
    axes.set(xticks=ticks, yticks=ticks, xticklabels=names, yticklabels=names, xlabel="Predicted", ylabel="True")
    _set_title(axes, title)
    return figure


def labels_figure(matrices: Sequence[Sequence[Sequence[int]]], classes: Sequence[str], title: str) -> Figure:
    """A row for each class's 2×2 confusion matrix, shaded by the share of its positive or its negative cases."""
    counts = np.array(matrices)[:, ::-1, ::-1]  # present first
    shares = (counts / counts.sum(2, keepdims=True).clip(1)).reshape(-1, 4)
    figure = Figure((5.2 + 0.085 * max(map(len, classes)), 1.3 + 0.32 * len(classes)), layout="tight")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts.reshape(-1, 4)):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, f"{count:,}", ha="center", va="center", color=colour)
    axes.axvline(1.5, color="white", linewidth=6)
    axes.set_xticks(range(4), ["Present,\nfound", "Present,\nmissed", "Absent,\nfalse alarm", "Absent,\nnot called"])
    axes.set_yticks(range(len(classes)), [literal(name) for name in classes])
    _set_title(axes, title)
    return figure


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
    _set_title(axes, title)
    axes.grid(alpha=0.3)
    return figure


def _spread(channels: np.ndarray) -> np.ndarray:
    """Lines `(channels, time)`: two over each other, and more one below the other."""
    if len(channels) <= 2:
        return channels
    step = np.median(np.ptp(channels, axis=1)) or 1
    return channels - step * np.arange(len(channels))[:, None]


def draw_encoded(axes: Axes, encoded: np.ndarray) -> None:
    """A sequence as lines, and an image's first channels side by side."""
    if encoded.ndim == 2:
        axes.plot(_spread(encoded).T, linewidth=0.7)
        axes.margins(x=0)
        if len(encoded) > 2:
            axes.set_yticks([])
    else:
        square = encoded.shape[1] == encoded.shape[2]
        axes.imshow(
            np.hstack(list(_each_scaled(encoded[:MOST_IMAGES]))), cmap="magma", aspect="equal" if square else "auto"
        )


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
        _set_title(beside, f"Model input, {'×'.join(map(str, seen.shape))}", "left")
    return figure


def _draw_rows(axes: Axes, signals: dict[str, np.ndarray], fs: float, row_height: float) -> None:
    """Signals of one length, each filling a row of its own, under its title and its range. `y` is in inches."""
    across = axes.get_yaxis_transform()
    for row, (title, signal) in enumerate(signals.items()):
        top, bottom = -row * row_height, -(row + 1) * row_height
        heights = _each_scaled(_spread(signal)[None])[0] * (row_height - _TITLE_INCHES - 0.06)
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
    tiles = _each_scaled(tiles[:32])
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


def _set_title(axes: Axes, title: str, side: Literal["left", "center"] = "center") -> None:
    axes.set_title(literal(title), fontsize=10, loc=side, y=1)  # Without y, Matplotlib measures all else to place it.


def _each_scaled(pictures: np.ndarray) -> np.ndarray:
    return (pictures - pictures.min((1, 2), keepdims=True)) / np.ptp(pictures, (1, 2), keepdims=True).clip(1e-12)
