"""An explanation of several leads, drawn apart on one sheet of ECG paper."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from ecgnet.drawing import literal
from ecgnet.inference.explain import Explanation
from ecgnet.signal.lead_names import TWELVE

SQUARE_S, SQUARE_MV = 0.2, 0.5  # a large square, at 25 mm/s and 10 mm/mV
_WIDEST_S = 10
_USUAL_COLUMN_S, _LONGEST_COLUMN_S = 2.5, 3.5
_SHORTEST_SHEET_S = 8  # on which the columns follow one another


@dataclass(frozen=True)
class Cell:
    """Samples `start` to `stop` of one lead, drawn in a row of the sheet from the sample `left` on."""

    lead: int
    row: int
    left: int
    start: int
    stop: int


@dataclass(frozen=True)
class Sheet:
    """Where each lead goes, and the size of the paper in large squares."""

    cells: list[Cell]
    caption: str
    width: float
    row_height: int
    square: float  # the height of a large square, in the signal's units

    @property
    def height(self) -> int:
        return self.row_height * (1 + max(cell.row for cell in self.cells))


def lay_out(explanation: Explanation) -> Sheet:
    """The twelve standard leads go in four columns of three, and any others in a row each."""
    fs, length, leads = explanation.fs, explanation.signal.shape[1], explanation.leads
    shown = min(length, round(_WIDEST_S * fs))
    if leads == TWELVE and _LONGEST_COLUMN_S * fs < shown < _SHORTEST_SHEET_S * fs:
        shown = round(_USUAL_COLUMN_S * fs)  # A quarter of so short a window might hold no beat.
    first = int(np.clip(np.abs(explanation.evidence).argmax() - shown // 2, 0, length - shown))
    from_s, to_s = (explanation.start_s + sample / fs for sample in (first, first + shown))
    caption = f"Every lead shows {from_s:.1f} to {to_s:.1f} s."
    if leads != TWELVE:
        cells = [Cell(lead, lead, 0, first, first + shown) for lead in range(len(leads))]
    elif shown <= _LONGEST_COLUMN_S * fs:
        cells = [Cell(lead, lead % 3, lead // 3 * shown, first, first + shown) for lead in range(12)]
    else:
        lefts = [lead // 3 * (shown // 4) for lead in range(12)]
        cells = [Cell(lead, lead % 3, at, first + at, first + at + shown // 4) for lead, at in enumerate(lefts)]
        cells.append(Cell(TWELVE.index("II"), 3, 0, first, first + shown))
        caption = f"The columns follow one another from {from_s:.1f} to {to_s:.1f} s, above the whole of lead II."
    reach = max(np.abs(explanation.signal[cell.lead, cell.start : cell.stop]).max() for cell in cells)
    if explanation.in_millivolts:
        square = SQUARE_MV if reach < 3 else 2 * SQUARE_MV  # half the usual gain, as for tall complexes
        caption += f" A large square is {SQUARE_S} s wide and {square:g} mV high."
    else:
        square = float(reach) / 3 or 1
        caption += f" A large square is {SQUARE_S} s wide. The traces are scaled, as for the model."
    width = max(cell.left + cell.stop - cell.start for cell in cells) / fs / SQUARE_S
    return Sheet(cells, caption, width, 2 * max(2, math.ceil(0.85 * reach / square)), square)


def draw_sheet(axes: Axes, sheet: Sheet, explanation: Explanation, colours: Colormap, shade: Normalize) -> None:
    """Each lead's trace, named and shaded by that lead's evidence. The axes count large squares."""
    assert explanation.lead_evidence is not None
    for cell in sheet.cells:
        x = (cell.left + np.arange(cell.stop - cell.start)) / explanation.fs / SQUARE_S
        top = sheet.height - cell.row * sheet.row_height
        extent = (x[0], x[-1] + x[1] - x[0], top - sheet.row_height, top)
        evidence = explanation.lead_evidence[None, cell.lead, cell.start : cell.stop]
        axes.imshow(evidence, colours, shade, alpha=0.7, extent=extent)
        trace = explanation.signal[cell.lead, cell.start : cell.stop] / sheet.square
        axes.plot(x, top - sheet.row_height / 2 + trace, color="black", linewidth=0.9)
        axes.text(x[0] + 0.2, top - 0.2, literal(explanation.leads[cell.lead]), va="top", fontweight="bold")
        axes.axvline(x[0], (top - sheet.row_height) / sheet.height, top / sheet.height, color="0.3", linewidth=0.8)
    for step, thickness in ((0.2, 0.2), (1, 0.6)):
        style = {"colors": "#e58f8f", "linewidths": thickness, "alpha": 0.7, "zorder": 1}
        axes.vlines(np.arange(0, sheet.width, step), 0, sheet.height, **style)  # type: ignore[arg-type]
        axes.hlines(np.arange(0, sheet.height, step), 0, sheet.width, **style)  # type: ignore[arg-type]
    axes.set(xlim=(0, sheet.width), ylim=(0, sheet.height), xticks=[], yticks=[], xlabel=sheet.caption)
