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
    """Compares finished runs, and returns the table of `ecgnet compare` as a data frame.

    Args:
        folders: One folder or several, each a run, a sweep, or a folder that holds some.
        split: `"val"` compares on the validation split alone. By default test scores are given where runs have them.
        ensemble: Whether to also score the mean prediction of each configuration's seeds.

    Returns:
        A row for each configuration, with the best on validation first. The columns are those of `--format csv`: the
            settings that differ, then `val_score`, `test_score`, `verdict` and the other figures. Only rows of the same
            `section` were scored on the same examples. Caveats and the runs that were left out are printed, and kept in
            `attrs["notes"]`.

    Examples:
        >>> tiny = ["data.n_records=60", "data.duration_s=3", "trainer.max_epochs=1"]
        >>> runs = [ecgnet.train(f"optimizer.lr={lr}", *tiny) for lr in (0.001, 0.01)]
        >>> table = ecgnet.compare(runs)
        >>> table[["optimizer.lr", "val_score", "test_score", "verdict"]].shape
        (2, 4)
    """
    paths = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    comparison = ranking.compare([Path(path).expanduser() for path in paths], ensemble, split)
    frame = pd.DataFrame(flat_records(comparison))
    frame.attrs["notes"] = tables.all_notes(comparison)
    for note in frame.attrs["notes"]:
        say(note)
    return frame
