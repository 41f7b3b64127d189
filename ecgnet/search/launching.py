"""What a grid and a search share: their command, their jobs' configs, and Hydra's launcher."""

import contextlib
import contextvars
import functools
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import psutil
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from omegaconf import DictConfig, OmegaConf, open_dict

from ecgnet.config import GROUPS, explained, for_training, keys_of, opened, resolve, without_hydra

AVERAGED_KEYS = ("seed", "data.fold", "data.inner_fold")
_POLL_S = 1
_ABSENT = object()


@dataclass
class Session:
    """What passes between a sweep and its caller, since Hydra has no place for that."""

    arrays: Any = None  # from `ecgnet.from_arrays`
    folder: Path | None = None  # once the sweep has begun to write to it
    reserved: Path | None = None  # a default folder, made at once so that no other process takes it
    skipped: list[str] = field(default_factory=list)  # the pairs of a model and an encoding that cannot exist
    jobs: list[Path] | None = None  # the folders of a grid's jobs
    summary: str | None = None  # how a search ended


SESSION: contextvars.ContextVar[Session] = contextvars.ContextVar("session")


@dataclass
class Job:
    """One run of a sweep. `swept` are those of its `overrides` that set it apart."""

    overrides: list[str]
    swept: list[str]
    compose: Callable[[Sequence[str]], dict[str, Any]] = field(repr=False)

    @functools.cached_property
    def config(self) -> dict[str, Any]:
        """The resolved config."""
        return self.compose(self.overrides)

    @property
    def label(self) -> str:
        return " ".join(word.lstrip("+") for word in self.swept) or "run"


class Sweep:
    """A sweep's command: `fixed` has each override with one value, and `swept` each with several, by key."""

    def __init__(self, context: Any, config: Any, arguments: Sequence[str]) -> None:
        self.context, self.config = context, config
        self.folder = Path(config.hydra.sweep.dir).absolute()
        self.arrays = SESSION.get(Session()).arrays
        self.settings = cast(dict[str, Any], OmegaConf.to_container(config.hydra.sweeper, resolve=True))
        preset = opened([f"{key}={values}" for key, values in (self.settings.get("params") or {}).items()])
        overrides = parsed([*preset, *arguments])
        self.swept = {key: each for key, each in overrides.items() if each.is_sweep_override()}
        self.fixed = {key: str(each.input_line) for key, each in overrides.items() if key not in self.swept}
        self._bases: dict[tuple[str, ...], bytes] = {}  # pickled, which is quicker to copy from than with deepcopy

    def job(self, swept: Sequence[str], further: Sequence[str] = ()) -> Job:
        """The job with these values of the swept keys."""
        return Job([*self.fixed.values(), *swept, *further], list(swept), self.compose)

    def compose(self, overrides: Sequence[str]) -> dict[str, Any]:
        """The config of a job. Hydra is slow to compose one, so jobs that differ only in plain values share a base."""
        own = parsed([word for word in overrides if word not in self.fixed.values()])
        values = {key: each for key, each in own.items() if self._is_plain_value(key, each)}
        with explained():
            base, choices = self._composed(tuple(word for word in overrides if keys_of([word])[0] not in values))
            if all(OmegaConf.select(base, key, default=_ABSENT) is not _ABSENT for key in values):
                for key, each in values.items():
                    OmegaConf.update(base, key, each.value())
            else:
                base, choices = self._composed(tuple(overrides))
            return for_training(resolve(base, choices), keys_of(overrides))

    def _is_plain_value(self, key: str, override: Override) -> bool:
        is_group = key in self.config.hydra.runtime.choices or key in GROUPS or "/" in key or "@" in key
        return not (is_group or override.is_add() or override.is_delete() or key.startswith("hydra"))

    def _composed(self, overrides: tuple[str, ...]) -> tuple[DictConfig, dict[str, Any]]:
        """A new copy of the config for these overrides, and the choice made in each group."""
        if overrides not in self._bases:
            composed = self.context.config_loader.load_sweep_config(self.config, list(overrides))
            self._bases[overrides] = pickle.dumps(without_hydra(composed))
        return pickle.loads(self._bases[overrides])

    @property
    def launcher(self) -> str:
        """`basic`, `joblib`, `slurm` or `other`."""
        target = str(self.config.hydra.launcher._target_).rpartition(".")[2]
        return {"BasicLauncher": "basic", "JoblibLauncher": "joblib", "SlurmLauncher": "slurm"}.get(target, "other")

    def set_launcher(self, name: str, value: Any) -> None:
        """Changes a setting of the launcher, before `launch`."""
        with open_dict(self.config.hydra.launcher):
            self.config.hydra.launcher[name] = value

    def launch(self, task: Callable[..., Any], jobs: Sequence[Sequence[str]], first: int = 0) -> list[Path]:
        """Calls `task` with the config of each list of overrides, and returns the folders that the jobs had."""
        launcher = Plugins.instance().instantiate_launcher(self.context, task, self.config)
        results = launcher.launch(jobs, initial_job_idx=first)
        for result in results:
            _ = result.return_value  # which raises what the job raised
        return [Path(result.hydra_cfg.hydra.runtime.output_dir) for result in results]  # type: ignore[union-attr]

    @contextlib.contextmanager
    def watched(self, report: Callable[[], None]) -> Iterator[None]:
        """Calls `report` now and then while jobs run in other processes, and once at the end."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_POLL_S):
                report()

        thread = threading.Thread(target=watch, daemon=True)
        if self.launcher != "basic":
            thread.start()
        try:
            yield
        finally:
            done.set()
            if thread.is_alive():
                thread.join()
        report()


def parsed(overrides: Sequence[str]) -> dict[str, Override]:
    """By key, where a later override replaces an earlier one."""
    with explained():
        found = OverridesParser.create().parse_overrides(list(overrides))
    return {each.key_or_group + (f"@{each.package}" if each.package else ""): each for each in found}


def words_of(override: Override) -> list[str]:
    """One override for each value of a list or a range."""
    return [f"{override.get_key_element()}={value}" for value in dict.fromkeys(override.sweep_string_iterator())]


def parallel_jobs(launcher: Any) -> int:
    """How many jobs share this machine, by the launcher's config."""
    jobs = launcher.get("n_jobs", 1)
    return jobs if jobs > 0 else max(1, (psutil.cpu_count() or 1) + 1 + jobs)
