"""The run folder. Nothing here imports torch, and nothing read from a folder is evaluated."""

import contextlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from ecgnet.console import say
from ecgnet.errors import EcgnetError, some
from ecgnet.io.atomic import write_atomically
from ecgnet.runs import migrations

FORMAT_VERSION = 1
# Where and how fast a run goes, and not what it is. These may change when it is continued.
EXECUTION_KEYS = (
    "threads",
    "data.root",
    "augment.noise_root",
    "data.mirror",
    "data.cache_dir",
    "data.workers",
    "trainer.accelerator",
    "trainer.enable_progress_bar",
    "trainer.enable_model_summary",
    "trainer.enable_autolog_hparams",
    "trainer.log_every_n_steps",
    "trainer.profiler",
    "logger",
)
PREDICTION_FILES = {"val": "val_predictions.csv", "test": "predictions.csv"}
_RESULTS = (
    "metrics.json",
    "predictions.csv",
    "val_predictions.csv",
    "split.json",
    "status.json",
    "sweep.json",
    "checkpoints",
    "figures",
)


@dataclass(frozen=True)
class RunFolder:
    """The files of one run. `docs/runs.md` lists them."""

    path: Path

    @property
    def best(self) -> Path:
        return self.path / "checkpoints" / "best.ckpt"

    @property
    def last(self) -> Path:
        return self.path / "checkpoints" / "last.ckpt"

    def has(self, name: str) -> bool:
        return (self.path / name).exists()

    def read(self, name: str) -> dict[str, Any]:
        """The content of a JSON or YAML file of the folder."""
        file = self.path / name
        try:
            text = file.read_text(encoding="utf-8")
            loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
            content = yaml.load(text, loader) if name.endswith(".yaml") else json.loads(text)
            if not isinstance(content, dict):
                raise ValueError("it holds no mapping")
        except (ValueError, yaml.YAMLError) as error:
            reason = str(error).splitlines()[0]
            raise EcgnetError(f"{file} is damaged ({reason}). Restore it, or use another folder.") from error
        check_version(content.get("format_version", FORMAT_VERSION), file)
        return content

    def write(self, name: str, content: Mapping[str, Any]) -> None:
        """Writes a JSON or YAML file whole or not at all."""
        if name.endswith(".yaml"):
            text = yaml.safe_dump(dict(content), sort_keys=False, allow_unicode=True)
        else:
            text = json.dumps(without_nan(content), indent=1) + "\n"
        write_atomically(self.path / name, text)

    def set_status(self, state: str, reason: str = "") -> None:
        self.write("status.json", {"format_version": FORMAT_VERSION, "state": state, "reason": reason})

    def check_holds(self, config: Mapping[str, Any]) -> None:
        """Passes if the folder has no run yet, or one with this config."""
        if not self.has("config.yaml"):
            if foreign := [name for name in _RESULTS if self.has(name)]:
                raise EcgnetError(f"{self.path} has {some(foreign)} but no config.yaml. Choose another folder.")
            return
        if changed := differences(self.read("config.yaml"), config):
            listed = (f"{key.removeprefix('choices.')} was {old}, now {new}" for key, (old, new) in changed.items())
            raise EcgnetError(
                f"{self.path} holds a run with a different config ({some(listed, 15)}). "
                "Choose another folder, or repeat its settings to continue it."
            )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Holds the folder for this process alone."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say(f"Waiting for the other process that is writing to {self.path}")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @contextlib.contextmanager
    def claim(self, config: Mapping[str, Any]) -> Iterator[None]:
        """Locks the folder for a run with this config, and writes the config if the run is new."""
        with self.locked():
            self.check_holds(config)
            if not self.has("config.yaml"):
                self.write("config.yaml", config)
            yield


def new_folder(wanted: Path) -> Path:
    """Makes this folder, or if it exists the first free one of `NAME_2`, `NAME_3` and so on."""
    wanted.parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        path = wanted if number == 1 else wanted.with_name(f"{wanted.name}_{number}")
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            break
    return path


def differences(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The stored and the given value of each setting that would change the result, the groups' choices first."""
    old, new = identity(stored), identity(given)
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    changed.sort(key=lambda key: (not key.startswith("choices."), key))
    return {key: (old.get(key), new.get(key)) for key in changed}


def identity(config: Mapping[str, Any]) -> dict[str, Any]:
    """The flat settings that decide a run's result."""
    settings = migrations.current_settings(config)
    if isinstance(devices := settings.get("trainer.devices"), list):  # How many there are counts, and not which.
        settings["trainer.devices"] = len(devices)
    return {key: value for key, value in settings.items() if not is_execution_key(key)}


def is_execution_key(key: str) -> bool:
    """Whether a setting, or the group that it lies in, is among `EXECUTION_KEYS`."""
    return key in EXECUTION_KEYS or key.partition(".")[0] in EXECUTION_KEYS


def check_version(version: Any, file: Path) -> None:
    """Refuses a file from a later release."""
    if not isinstance(version, int) or not 1 <= version <= FORMAT_VERSION:
        raise EcgnetError(
            f"{file} has format version {version}, and this ecgnet reads up to {FORMAT_VERSION}. Upgrade ecgnet."
        )


def without_nan(value: Any) -> Any:
    """JSON has no NaN: an undefined figure is null."""
    if isinstance(value, Mapping):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
