"""Run folders that hold little more than the predictions that a test gives."""

from pathlib import Path

import pandas as pd

from ecgnet.io.text import as_cell
from ecgnet.runs.folder import PREDICTION_FILES, RunFolder


def write_run(path, classes="ab", thresholds=None, data=(), metrics=(), **splits):
    """Each split is a list of `(id, label, probabilities)`. The record is the id up to a colon."""
    folder = RunFolder(Path(path))
    folder.write("config.yaml", {"data": {"sampling": "sqrt", **dict(data)}})
    content = {"classes": list(classes), "scored": list(classes), "protocol": "By hand", "patients": {}}
    for split, rows in splits.items():
        cells = [[as_cell(name), as_cell(name.split(":")[0]), label, "", *values] for name, label, values in rows]
        columns = ["id", "record", "label", "predicted", *(f"p_{name}" for name in classes)]
        pd.DataFrame(cells, columns=columns).to_csv(folder.path / PREDICTION_FILES[split], index=False)
        per_class = {name: {"threshold": value} for name, value in zip(classes, thresholds or (), strict=False)}
        content[split] = {"examples": len(rows), "per_class": per_class}
    folder.write("metrics.json", content | {"multi_label": bool(thresholds)} | dict(metrics))
    return folder.path
