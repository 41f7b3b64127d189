"""Training a finished run for more epochs."""

import shutil
from collections.abc import Mapping
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.runs.folder import RunFolder, differences

_KEPT = (
    "config.yaml",
    "split.json",
    "history.json",
    "status.json",
    "metrics.json",
    "command.json",
    "predictions.csv",
    "val_predictions.csv",
)


def config_for(folder: RunFolder, config: Mapping[str, Any]) -> dict[str, Any]:
    """The config to train with in this folder. It refuses one that neither continues nor extends the folder's run.

    `extended_after` lists the epochs at which the run had finished before. It sets the run apart, in a comparison too,
    from one that was this long from the start.
    """
    config = dict(config)
    stored = folder.read("config.yaml") if folder.has("config.yaml") else {}
    if "extended_after" in stored:
        config["extended_after"] = stored["extended_after"]
    if stored and _only_longer(stored, config):
        _check_ran_to_its_end(folder, stored["trainer"]["max_epochs"])
        return config | {"extended_after": [*stored.get("extended_after", []), stored["trainer"]["max_epochs"]]}
    folder.check_holds(config)
    return config


def is_finished(folder: RunFolder, config: Mapping[str, Any]) -> bool:
    """Whether the folder holds the results of this very config."""
    return folder.has("metrics.json") and not differences(folder.read("config.yaml"), config)


def reopen(folder: RunFolder, config: Mapping[str, Any]) -> None:
    """If `config` extends the folder's run, copies that into `after_N_epochs` and marks the folder as unfinished."""
    with folder.locked():
        if not folder.has("metrics.json") or is_finished(folder, config):
            return
        archive = folder.path / f"after_{config['extended_after'][-1]}_epochs"
        if not archive.exists():
            staging = folder.path / ".archive.partial"
            for name in ("checkpoints", "figures"):
                if folder.has(name):
                    shutil.copytree(folder.path / name, staging / name, dirs_exist_ok=True)
            for name in filter(folder.has, _KEPT):
                shutil.copy2(folder.path / name, staging / name)
            staging.rename(archive)
        folder.set_status("running")
        (folder.path / "metrics.json").unlink()
        folder.write("config.yaml", config)


def _only_longer(stored: Mapping[str, Any], config: Mapping[str, Any]) -> bool:
    changed = differences(stored, config)
    if changed.keys() != {"trainer.max_epochs"}:
        return False
    old, new = changed["trainer.max_epochs"]
    return isinstance(old, int) and isinstance(new, int) and 0 < old < new


def _check_ran_to_its_end(folder: RunFolder, epochs: int) -> None:
    start_anew = f"To train its model further, start another run with init={folder.path}."
    if not folder.has("metrics.json"):
        raise EcgnetError(
            f"The run in {folder.path} has not finished its {epochs} epochs. "
            f"Continue it with trainer.max_epochs={epochs}, and then raise that."
        )
    if not folder.last.exists():
        raise EcgnetError(f"{folder.last} is missing, so the run cannot be trained for longer. {start_anew}")
    done, config = folder.read("metrics.json").get("epochs", 0), folder.read("config.yaml")
    last_step = folder.read("history.json")["epochs"][-1]["step"]
    reasons = {
        "averaged its weights at its end": "StochasticWeightAveraging" in str(config.get("callbacks")),
        "has a schedule of a fixed length": {"total_steps", "steps_per_epoch"} & config.get("scheduler", {}).keys(),
        f"stopped early, in epoch {done}": done < epochs or last_step == config["trainer"].get("max_steps"),
    }
    if found := [reason for reason, holds in reasons.items() if holds]:
        raise EcgnetError(f"The run in {folder.path} {found[0]}, so it cannot be lengthened. {start_anew}")
