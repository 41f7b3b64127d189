"""Training from Python. These functions raise `EcgnetError` for bad input, and never exit."""

import contextlib
import logging
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch

from ecgnet import config as configs
from ecgnet.console import say
from ecgnet.datasets.arrays import LabelledArrays
from ecgnet.errors import EcgnetError
from ecgnet.memory import release_memory
from ecgnet.runs.folder import RunFolder, new_folder, without_nan
from ecgnet.training.datamodule import ECGDataModule
from ecgnet.training.ecg_module import ECGModule
from ecgnet.training.effects import Effects, notes_on_settings
from ecgnet.training.recipe import Recipe
from ecgnet.training.runner import Runner

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class FinishedRun:
    """What `train` returns. It can be used as the path of its folder, as in `ecgnet.load(run)` or `f"init={run}"`.

    Attributes:
        path: The run folder.
        metrics: The content of `metrics.json`. Under DDP it is empty in all but the first process.
    """

    path: Path
    metrics: dict[str, Any] = field(repr=False)

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)


def from_arrays(
    signals: Any,
    labels: Any,
    fs: float,
    patients: Any = None,
    *,
    split: Any = None,
    names: Any = None,
    classes: Any = None,
    leads: Any = None,
    units: str | None = None,
) -> LabelledArrays:
    """Wraps recordings in memory, so that `train`, `sweep` and `build` take them as `data`.

    Args:
        signals: `(n, time)`, `(n, leads, time)`, or a list of `(time,)` or `(leads, time)` arrays of any lengths.
        labels: `(n,)` class names or whole numbers. For several labels per recording: texts such as `"MI;STTC"`, a list
            of labels for each, or `(n, classes)` of 0 and 1.
        fs: The sampling rate in hertz.
        patients: `(n,)` ids, which keep each patient in one split. Without them, the split is by recording.
        split: `(n,)` of `train`, `val` or `test`, in place of ecgnet's five folds.
        names: `(n,)` names for `predictions.csv` and messages. The default is each recording's position.
        classes: The names of the 0/1 columns. The default is a data frame's headings, or else their numbers.
        leads: The names of the leads. `data.leads` selects by them, and prediction looks for them in a file.
        units: `mV`, `uV` or `V`, which `preprocess.scale=millivolts` needs.

    Returns:
        A checked copy of the arrays.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> labels = ["normal", "af"] * 20
        >>> signals = np.array([simulate(label, 10, 250, rng).signal for label in labels])  # (40, 2500)
        >>> data = ecgnet.from_arrays(signals, labels, fs=250, patients=np.arange(40) // 2)
        >>> module, datamodule = ecgnet.build(data=data)
        >>> datamodule.classes
        ('af', 'normal')
    """
    return LabelledArrays.of(signals, labels, fs, patients, split, names, classes, leads, units)


def train(
    *overrides: str,
    data: LabelledArrays | None = None,
    folder: str | PathLike[str] | None = None,
    config_dir: str | PathLike[str] | None = None,
) -> FinishedRun:
    """Trains and tests one model, as `ecgnet train` does.

    Args:
        *overrides: Hydra overrides, one to a string, such as `"data=mitbih", "seed=1"`.
        data: What `from_arrays` returns, in place of a `data=` override.
        folder: The run folder, by default a new one under `outputs`. A run that is already there is continued.
        config_dir: A folder with config groups of your own.

    Returns:
        The run. Its `path` is the run folder, and its `metrics` the content of `metrics.json`.

    Examples:
        The default data is simulated. One epoch on 60 short records shows the call, and is too little to learn from.

        >>> tiny = ["data.n_records=60", "data.duration_s=3", "trainer.max_epochs=1"]
        >>> run = ecgnet.train("model=cnn_lstm", *tiny, folder="runs/first")
        >>> sorted(run.metrics["test"]["per_class"])
        ['af', 'noisy', 'normal', 'other']
        >>> ecgnet.load(run).classes
        ['normal', 'af', 'other', 'noisy']
    """
    config = _compose(overrides, data, config_dir)
    with _run_folder(folder, config) as run_folder:
        plan = configs.RunPlan.of(config, run_folder, overrides)
        if plan.is_finished:
            return FinishedRun(run_folder.path, run_folder.read("metrics.json"))
        with _restoring_process_state():
            metrics = Runner(plan.config, run_folder, arrays=data, given=plan.given_keys()).finish(
                overrides=plan.overrides
            )
    release_memory()
    return FinishedRun(run_folder.path, without_nan(metrics or {}))


def sweep(
    *overrides: str,
    data: LabelledArrays | None = None,
    folder: str | PathLike[str] | None = None,
    config_dir: str | PathLike[str] | None = None,
) -> "pandas.DataFrame":
    """Runs a grid, or with `"sweep=search"` a search, as `ecgnet train -m` does.

    Args:
        *overrides: Hydra overrides, one to a string, such as `"model=resnet1d,cnn_lstm", "seed=0,1"`.
        data: What `from_arrays` returns, in place of a `data=` override.
        folder: The sweep's folder, by default a new one under `outputs`. A sweep that is already there is continued.
        config_dir: A folder with config groups of your own.

    Returns:
        The data frame of `ecgnet.compare`, with the sweep's folder in `attrs["folder"]`. A job that failed has no row,
            and is named in `attrs["notes"]`.

    Examples:
        >>> tiny = ["data.n_records=60", "data.duration_s=3", "trainer.max_epochs=1"]
        >>> table = ecgnet.sweep("model=resnet1d,cnn_lstm", *tiny, folder="runs/models")
        >>> sorted(table["model"])
        ['cnn_lstm', 'resnet1d']
    """
    from ecgnet.cli.train import launch
    from ecgnet.comparison.frame import compare
    from ecgnet.search.launching import Session

    words = _with_data(overrides, data)
    for key in configs.keys_of(words):
        if key in ("hydra.sweep.dir", "hydra.run.dir") or key.startswith("-"):
            raise EcgnetError(f"{key} belongs to the command line. Leave it out, and give the folder as folder=.")
    if folder is not None:
        words.append(f"hydra.sweep.dir={configs.quoted(str(_checked_folder(folder)))}")
    if config_dir is not None:
        words.append(configs.search_path(config_dir))
    session = Session(arrays=data)
    with _restoring_process_state():
        launch(["--multirun", *words], session)
    assert session.folder is not None
    if session.summary:
        say(session.summary)
    table = compare(session.folder)
    table.attrs["folder"] = session.folder
    return table


def build(
    *overrides: str, data: LabelledArrays | None = None, config_dir: str | PathLike[str] | None = None
) -> tuple[ECGModule, ECGDataModule]:
    """Builds the module and the datamodule of a config, for a `lightning.Trainer` of your own.

    It seeds torch with the config's `seed`. Settings that belong to a Trainer, such as `trainer.*` or `logger`, have no
    effect and give a warning.

    Args:
        *overrides: Hydra overrides, one to a string, such as `"data=mitbih", "model=cnn_lstm"`.
        data: What `from_arrays` returns, in place of a `data=` override.
        config_dir: A folder with config groups of your own.

    Returns:
        The untrained `ECGModule` and its `ECGDataModule`.

    Examples:
        >>> import lightning
        >>> module, datamodule = ecgnet.build("data=synthetic", "data.n_records=60", "data.duration_s=3")
        >>> trainer = lightning.Trainer(max_epochs=1, enable_progress_bar=False, enable_model_summary=False)
        >>> trainer.fit(module, datamodule)
        >>> "val/score" in trainer.callback_metrics
        True
    """
    config = _compose(overrides, data, config_dir)
    for key in configs.keys_of(overrides):
        if key.partition(".")[0] in (
            "trainer",
            "callbacks",
            "logger",
            "patience",
            "keep",
            "calibrate",
            "test",
            "threads",
        ):
            warnings.warn(f"build makes no Trainer, so {key} has no effect. Set up your own Trainer.", stacklevel=2)
    recipe = Recipe.of(config, data)
    corpus = recipe.load_corpus()
    module = recipe.module(corpus)
    for note in notes_on_settings(Effects(recipe, corpus), configs.given_keys(config, overrides)):
        warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
    return module, recipe.datamodule(corpus)


def _compose(
    overrides: Sequence[str], data: LabelledArrays | None, config_dir: str | PathLike[str] | None
) -> dict[str, Any]:
    words, keys = _with_data(overrides, data), configs.keys_of(overrides)
    for key in keys:
        is_for_hydra = key.startswith(("hydra.", "hydra/", "-")) and key not in ("hydra.searchpath", "hydra.mode")
        if is_for_hydra or (key == "sweep" and "hydra.mode=RUN" not in overrides):
            raise EcgnetError(
                f"{key} belongs to the command line. Use folder= for the run, and ecgnet.sweep for a sweep."
            )
    return configs.for_training(configs.compose(words, config_dir), keys)


def _with_data(overrides: Sequence[str], data: LabelledArrays | None) -> list[str]:
    """The overrides, with those that stand for the arrays."""
    for word in overrides:
        if not isinstance(word, str):
            raise EcgnetError(f"An override is a {type(word).__name__}. Give each as a string, and arrays as data=.")
    if data is None:
        return list(overrides)
    if not isinstance(data, LabelledArrays):
        raise EcgnetError(f'data= is a {type(data).__name__}. Give ecgnet.from_arrays(...), or "data=NAME".')
    if "data" in configs.keys_of(overrides):
        raise EcgnetError("The data is given twice, as an override and as data=. Leave one out.")
    return [*overrides, "data=arrays", f"data.digest='{data.digest}'"]


@contextlib.contextmanager
def _run_folder(folder: str | PathLike[str] | None, config: dict[str, Any]) -> Iterator[RunFolder]:
    """The given folder, or a new one under `outputs` that goes again if it stays empty."""
    if folder is not None:
        yield RunFolder(_checked_folder(folder))
        return
    name = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{config['choices']['data']}_{config['choices']['model']}"
    path = new_folder(Path("outputs", name).absolute())
    try:
        yield RunFolder(path)
    finally:
        with contextlib.suppress(OSError):
            path.rmdir()
            path.parent.rmdir()


def _checked_folder(folder: str | PathLike[str]) -> Path:
    path = Path(folder).expanduser().absolute()
    if path.is_file():
        raise EcgnetError(f"folder={folder} is a file. Give a folder, which need not exist yet.")
    return path


@contextlib.contextmanager
def _restoring_process_state() -> Iterator[None]:
    """A run changes these for the whole process. After Ctrl-C, Lightning even leaves Ctrl-C ignored."""
    threads, benchmark = torch.get_num_threads(), torch.backends.cudnn.benchmark
    deterministic = torch.are_deterministic_algorithms_enabled()
    warn_only = torch.is_deterministic_algorithms_warn_only_enabled()
    fill_memory = torch.utils.deterministic.fill_uninitialized_memory  # type: ignore[attr-defined]
    log_levels = {log: log.level for log in map(logging.getLogger, ("lightning.pytorch", "lightning.fabric"))}
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        with warnings.catch_warnings():
            yield
    finally:
        torch.set_num_threads(threads)
        torch.backends.cudnn.benchmark = benchmark
        torch.use_deterministic_algorithms(deterministic, warn_only=warn_only)
        torch.utils.deterministic.fill_uninitialized_memory = fill_memory  # type: ignore[attr-defined]
        for log, level in log_levels.items():
            log.setLevel(level)
        if on_interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)
