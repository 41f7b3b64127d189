"""Which columns of a wide table are samples, and which say something about the row."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ecgnet.io.rows.base import FEWEST_SAMPLES
from ecgnet.io.rows.lines import number_in

_EDGE = 4  # the most columns without a heading on either side of the samples
_FEW_ROWS = 20


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row is mostly text, or counts up evenly as the headings of a data frame do."""
    middle = [number_in(cell) for cell in cells[len(cells) // 4 : -len(cells) // 4][:200]]
    if 2 * middle.count(None) > len(middle):
        return True
    steps = np.diff(np.array(middle, float))
    return bool(len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.2))


def numbered_runs(headings: Sequence[str], named: Sequence[str] = ()) -> dict[str, list[int]]:
    """The columns of each lead by what their headings share, such as `II` for `II_0`, in the order of their numbers."""
    runs = defaultdict(list)
    for index, heading in enumerate(headings):
        if heading not in named and (found := re.fullmatch(r"(.*?)[^\w-]*_?(-?\d+([.,]\d+)?(e[-+]\d+)?)\D*", heading)):
            number = float(found[2].replace(",", "."))
            runs[found[1]].append((number, index))
    longest = max(map(len, runs.values()), default=0)
    kept = {name: run for name, run in runs.items() if len(run) == longest >= FEWEST_SAMPLES}
    # In x-1 and x-2 the dash is no minus sign.
    signs = {name: -1 if max(run)[0] <= 0 and name else 1 for name, run in kept.items()}
    return {name: [index for _, index in sorted(run)][:: signs[name]] for name, run in kept.items()}


def edge_columns(rows: Sequence[Sequence[str]], needs_label: bool = True) -> dict[int, str]:
    """The columns at either end of these rows that are no samples, counted from 0 on the left and -1 on the right.

    Each is an `id` if it differs in every row, and else a `label`. Such a column holds text, or whole numbers where
    the samples are not whole, or else leaps away from the samples beside it.
    """
    places = [*range(_EDGE + 2), *range(-_EDGE - 2, 0)]
    numbers = {place: [number_in(row[place]) for row in rows] for place in places}
    values = {place: np.array(column, float) for place, column in numbers.items()}
    inside = np.array([number_in(cell) for row in rows[:50] for cell in _spread(row[_EDGE:-_EDGE])], float)
    inside = inside[np.isfinite(inside)]
    are_counts, are_scaled = _is_whole(inside), bool(((inside >= 0) & (inside <= 1)).all())

    def stands_out(place: int, inwards: int) -> bool:
        column = values[place]
        if not _is_whole(column[np.isfinite(column)]) or np.isfinite(column).mean() < 0.7:
            return False
        if not are_counts:
            return True
        far = _EDGE if inwards > 0 else -_EDGE - 1
        leap, step = column - values[place + inwards], values[far] - values[far + inwards]
        return bool(np.abs(np.nan_to_num(leap)).mean() > 4 * np.abs(np.nan_to_num(step)).mean() + 1e-9)

    found = {}
    for side, inwards in ((range(_EDGE), 1), (range(-1, -_EDGE - 1, -1), -1)):
        for place in side:
            is_text = 2 * numbers[place].count(None) > len(rows)
            distinct = len({row[place] for row in rows} if is_text else np.unique(values[place]))
            is_padding = place != side[0] and (values[place] == 0).mean() > 0.9
            # Rows that are scaled from 0 to 1 often start at one of the two, and a few rows may all do so.
            by_chance = place == 0 and are_scaled and len(rows) < _FEW_ROWS and np.isin(values[0], (0, 1)).all()
            if not is_text and (distinct == 1 or by_chance or is_padding or not stands_out(place, inwards)):
                break
            found[place] = "id" if distinct == len(rows) and (distinct >= _FEW_ROWS or is_text) else "label"
    # A file may hold one class alone, whose column looks like padding if it is 0.
    if needs_label and "label" not in found.values():
        if 0 not in found and values[0].all() and stands_out(0, 1) and not are_scaled:
            found[0] = "label"
        elif -1 not in found and (stands_out(-1, -1) or not values[-1].any()):
            found[-1] = "label"
    return found


def _spread(cells: Sequence[str]) -> Sequence[str]:
    return cells[:: max(1, len(cells) // 20)]


def _is_whole(values: np.ndarray) -> bool:
    return bool((values == values.round()).all())
