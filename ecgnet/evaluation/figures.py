"""Matplotlib figures, without pyplot and its global state."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WITHIN_PATIENT_MARK = "WITHIN-PATIENT split"
MOST_IMAGES = 6  # channels that are drawn side by side
_MOST_NAMED = 10  # curves; beyond that the colours repeat


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def as_png(figure: Figure, dpi: int = 100) -> bytes:
    """The content of a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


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
    axes.set_title(literal(title), fontsize=10)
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
    axes.set_title(literal(title), fontsize=10)
    return figure


def curves_figure(curves: dict[str, tuple[np.ndarray, np.ndarray]], x: str, y: str, title: str) -> Figure:
    """Named curves in the unit square, with the axis labels `x` and `y`."""
    figure = Figure((5.2, 4.6))
    axes = figure.subplots(gridspec_kw={"left": 0.12, "right": 0.97, "top": 0.92})
    lines = [axes.plot(*points)[0] for points in curves.values()]
    if len(curves) <= _MOST_NAMED:
        axes.legend(lines, [literal(name) for name in curves], loc="lower center", fontsize=10 - len(curves) // 3)
    else:
        title = f"{title}: a line for each of {len(curves)} classes"
    axes.set(xlabel=x, ylabel=y, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    axes.set_title(literal(title), fontsize=10)
    axes.grid(alpha=0.3)
    return figure


def _draw_channels(axes: Axes, x: np.ndarray, channels: np.ndarray) -> None:
    """Lines `(channels, len(x))`: two over each other, and more one below the other."""
    if len(channels) > 2:
        step = np.median(np.ptp(channels, axis=1)) or 1
        channels = channels - step * np.arange(len(channels))[:, None]
        axes.set_yticks([])
    axes.plot(x, channels.T, linewidth=0.7)
    axes.margins(x=0)


def draw_encoded(axes: Axes, encoded: np.ndarray) -> None:
    """A sequence as lines, and an image's first channels side by side."""
    if encoded.ndim == 2:
        _draw_channels(axes, np.arange(encoded.shape[1]), encoded)
    else:
        square = encoded.shape[1] == encoded.shape[2]
        axes.imshow(
            np.hstack(list(_each_scaled(encoded[:MOST_IMAGES]))), cmap="magma", aspect="equal" if square else "auto"
        )


def signals_figure(signals: dict[str, np.ndarray], fs: float, encoded: Sequence[np.ndarray] = ()) -> Figure:
    """A row for each titled `(leads, time)` signal, and beside it what the model sees, if given."""
    height = max(1.7, 0.25 * max(map(len, signals.values()))) * len(signals) + 0.3
    figure = Figure((11, height))
    margins = {"left": 0.05, "right": 0.99, "top": 1 - 0.3 / height, "bottom": 0.5 / height, "hspace": 0.55}
    ratios = [3, 2] if encoded else [1]
    grid = figure.subplots(len(signals), len(ratios), squeeze=False, width_ratios=ratios, gridspec_kw=margins)
    for row, (title, signal) in zip(grid, signals.items(), strict=True):
        _draw_channels(row[0], np.arange(signal.shape[1]) / fs, signal)
        row[0].set_title(literal(title), fontsize=10, loc="left")
    grid[-1, 0].set_xlabel("Seconds")
    for row, seen in zip(grid, encoded, strict=False):
        draw_encoded(row[1], seen)
        row[1].set_title(f"Model input, {'×'.join(map(str, seen.shape))}", fontsize=10, loc="left")
    return figure


def tiles_figure(tiles: np.ndarray, title: str) -> Figure:
    """Up to 32 filters or feature maps `(count, height, width)`, each on its own scale; height 1 is a line."""
    tiles = _each_scaled(tiles[:32])
    columns = 2 if tiles.shape[2] > 100 * tiles.shape[1] else 8
    figure = Figure((10, 5.4))
    axes = figure.add_axes((0.01, 0.01, 0.98, 0.92))
    for number, tile in enumerate(tiles):
        bottom, left = -1.15 * (number // columns), 1.1 * (number % columns)
        if len(tile) == 1:
            axes.plot(left + np.linspace(0, 1, tile.size), bottom + tile[0], color="C0", linewidth=0.8)
        else:
            axes.imshow(tile, cmap="magma", extent=(left, left + 1, bottom, bottom + 1), aspect="auto")
    axes.set(xlim=(-0.05, 1.1 * columns - 0.05), ylim=(bottom - 0.1, 1.1))
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()
    return figure


def _each_scaled(pictures: np.ndarray) -> np.ndarray:
    return (pictures - pictures.min((1, 2), keepdims=True)) / np.ptp(pictures, (1, 2), keepdims=True).clip(1e-12)
