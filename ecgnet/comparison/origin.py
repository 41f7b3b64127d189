"""Which training a run's scores belong to. An evaluation is named and matched by the run that it scored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.runs import migrations
from ecgnet.runs.folder import RunFolder, identity


@dataclass(frozen=True)
class Origin:
    """How a run was trained, and what it was tested on."""

    settings: dict[str, Any]  # of the training, flat
    trained: Path | None  # the training's folder, if it is still there
    val_score: float | None  # the training's own
    test: str  # a short name, such as "svdb" or "mitbih, 6 dB"
    tested_with: dict[str, Any]  # the settings of the test, which may be all that tells two evaluations apart
    evaluated: bool = False
    variant: str = ""  # what follows the data's name in `test`, such as "6 dB" or "leads=V5"


def origin_of(folder: RunFolder, metrics: dict[str, Any]) -> Origin:
    """From a finished run's folder and the content of its `metrics.json`."""
    own = identity(folder.read("config.yaml"))
    val_score, evaluation = metrics.get("val", {}).get("score"), metrics.get("evaluation", {})
    test = str(evaluation.get("test") or own.get("data.name") or own.get("choices.data") or "test")
    tested_with = {key: value for key, value in own.items() if key.startswith("data.")}
    if not evaluation and not own.get("run"):
        return Origin(own, folder.path, val_score, test, tested_with)

    run = Path(str(own.pop("run", None) or evaluation["run"]))
    trained = RunFolder(Path(evaluation.get("run") or (run.parent.parent if run.suffix == ".ckpt" else run)))
    stored = _stored_settings(trained)
    if folder.has("trained.yaml"):
        settings = identity(folder.read("trained.yaml"))
        is_there = stored == settings
    else:
        is_there = migrations.is_evaluation_of(own, stored)
        settings = stored if is_there else own
        tested_with |= {} if is_there else {"run": str(run)}
    if evaluation:
        val_score = evaluation.get("val_score")
    elif is_there and trained.has("metrics.json"):
        val_score = trained.read("metrics.json").get("val", {}).get("score")
    if run.name != "best.ckpt" and (run.suffix == ".ckpt" or (len(run.parts) == 1 and run.name.startswith("bundled"))):
        settings["run"] = str(run)  # Another checkpoint, or a bundled model, is not the run that its settings describe.
    variant = test.partition(", ")[2]
    return Origin(settings, trained.path if is_there else None, val_score, test, tested_with, True, variant)


def _stored_settings(trained: RunFolder) -> dict[str, Any]:
    try:
        return identity(trained.read("config.yaml"))
    except (EcgnetError, OSError):
        return {}
