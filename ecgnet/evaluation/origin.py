"""What an evaluation's folder says of the run that it scored, so that `compare` can name its row and its column."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.runs.checkpoint import Checkpoint
from ecgnet.runs.folder import RunFolder, is_execution_key


def trained_config(stored: Checkpoint) -> dict[str, Any]:
    """The content of `trained.yaml`."""
    return _read(_folder_of(stored), "config.yaml") or dict(stored.card["config"])


def evaluation_entry(stored: Checkpoint, config: Mapping[str, Any], changed: Mapping[str, Any]) -> dict[str, Any]:
    """`evaluation` in `metrics.json`, for an evaluation's config and the data settings that the user `changed`."""
    folder = _folder_of(stored)
    return {
        "run": str((folder.path if folder else stored.file).absolute()),
        "test": _test_name(config, changed),
        "val_score": _read(folder, "metrics.json").get("val", {}).get("score"),
    }


def _test_name(config: Mapping[str, Any], changed: Mapping[str, Any]) -> str:
    """Such as `svdb`, `mitbih, 6 dB` or `mitbih, peaks=detected`. The user's own data goes by its folder's name."""
    data = config["data"]
    is_own = data["name"] in ("folder", "rows", "wfdb", "wfdb_rhythm") and data.get("root")
    words = [Path(data["root"]).expanduser().resolve().name if is_own else data["name"]]
    words += [
        f"{key}={value}"
        for key, value in sorted(changed.items())
        if key != "batch_size" and not is_execution_key(f"data.{key}")
    ]
    if config.get("noise_db") is not None:
        words.append(f"{config['noise_db']:g} dB")
    return ", ".join(words)


def _folder_of(stored: Checkpoint) -> RunFolder | None:
    """The run's folder, if this is the checkpoint that the folder's scores are of."""
    folder = RunFolder(stored.file.parent.parent)
    return folder if stored.file == folder.best and folder.has("config.yaml") else None


def _read(folder: RunFolder | None, name: str) -> dict[str, Any]:
    """Empty if the file is missing or damaged: a checkpoint is enough to be scored."""
    try:
        return folder.read(name) if folder else {}
    except (EcgnetError, OSError):
        return {}
