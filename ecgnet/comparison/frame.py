"""A comparison as a data frame."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ecgnet.comparison import ranking, tables
from ecgnet.comparison.records import flat_records
from ecgnet.console import say


def compare(
    folders: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], split: str | None = None, ensemble: bool = False
) -> pd.DataFrame:
    """The table of `ecgnet compare`, with a row for each configuration and the leader first.

    Args:
        folders: One folder or several, each a run, a sweep, or a folder that holds some.
        split: `"val"` scores and tests on the validation split alone. By default a run gives its test if it has one.
        ensemble: Whether to score the mean prediction of each row's seeds too.

    Returns:
        The columns of `--format csv`: the settings that name the rows, then `val_score`, `test_score`, `verdict` and
        the other figures. Only rows of the same `section` were scored on the same examples. The caveats and the runs
        that were left out are printed, and kept in `attrs["notes"]`.

    Example:
        >>> table = ecgnet.compare("outputs/beats")
        >>> table[["model", "val_score", "test_score", "verdict"]]
    """
    paths = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    comparison = ranking.compare([Path(path).expanduser() for path in paths], ensemble, split)
    frame = pd.DataFrame(flat_records(comparison))
    frame.attrs["notes"] = tables.all_notes(comparison)
    for note in frame.attrs["notes"]:
        say(note)
    return frame
