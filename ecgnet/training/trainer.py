"""Lightning's Trainer, from the `trainer` and `callbacks` groups of a config."""

import inspect
import logging
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import torch
from lightning import Callback, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch.callbacks import (
    BatchSizeFinder,
    Checkpoint,
    EarlyStopping,
    ProgressBar,
    StochasticWeightAveraging,
    Timer,
)
from pydantic import Field, StrictBool, StrictInt

from ecgnet import registry
from ecgnet.callbacks.run_folder import AtomicCheckpointIO
from ecgnet.errors import EcgnetError, suggest
from ecgnet.settings import Count, Index, NonNegative, Settings, construct, instantiate
from ecgnet.training import slurm

_STRATEGIES = ("auto", "ddp", "ddp_find_unused_parameters_true", "ddp_find_unused_parameters_false")
_OWN_TRAINER = "For that, use a Trainer of your own with ecgnet.build."
# Arguments that cannot do here what Lightning documents: the value that changes nothing, and the reason.
_REFUSED: dict[str, tuple[Any, str]] = {
    "logger": (True, "Choose loggers with logger=tensorboard, csv, wandb, mlflow or none."),
    "callbacks": (None, "Add callbacks with callbacks=NAME or +callbacks.NAME._target_=CLASS."),
    "plugins": (None, f"A plugin is a Python object. {_OWN_TRAINER}"),
    "enable_checkpointing": (True, f"A run is tested and continued from its checkpoints. {_OWN_TRAINER}"),
    "barebones": (False, f"It turns off the checkpoints and the logging that a run needs. {_OWN_TRAINER}"),
    "use_distributed_sampler": (True, "The datamodule always divides the batches among the processes."),
    "default_root_dir": (None, "Everything goes to the run folder, which hydra.run.dir sets."),
    "limit_predict_batches": (None, "Training never runs the predict loop. Use trainer.limit_test_batches."),
    "model_registry": (None, f"ecgnet uploads no checkpoints. {_OWN_TRAINER}"),
}
_Limit = Annotated[StrictInt, Field(ge=0)] | Annotated[float, Field(ge=0, le=1)] | None


class TrainerSettings(Settings):
    """The Trainer's arguments that ecgnet reads itself, or that Lightning would refuse too late."""

    accelerator: str = "auto"
    precision: Any = "auto"
    devices: Any = "auto"
    val_check_interval: Any = None
    max_epochs: Count | Literal[-1] | None = None
    min_epochs: Index | None = None
    max_steps: Index | Literal[-1] = -1
    min_steps: Index | None = None
    limit_train_batches: _Limit = None
    limit_val_batches: _Limit = None
    limit_test_batches: _Limit = None
    overfit_batches: _Limit = 0
    fast_dev_run: StrictBool | Index = False
    check_val_every_n_epoch: Count | None = 1
    num_sanity_val_steps: Index | Literal[-1] | None = None
    log_every_n_steps: Index | None = None
    accumulate_grad_batches: Count = 1
    reload_dataloaders_every_n_epochs: Index = 0
    gradient_clip_val: NonNegative | None = None
    num_nodes: Count = 1
    profiler: Literal["simple", "advanced", "pytorch"] | None = None
    deterministic: StrictBool | Literal["warn"] | None = None
    benchmark: StrictBool | None = None
    inference_mode: StrictBool = True
    detect_anomaly: StrictBool = False
    sync_batchnorm: StrictBool = False
    enable_progress_bar: StrictBool | None = None
    enable_model_summary: StrictBool | None = None
    enable_autolog_hparams: StrictBool = True


def check_arguments(config: Mapping[str, Any]) -> TrainerSettings:
    """Refuses an argument that `Trainer` lacks, or that cannot work in a run, with the reason."""
    known = inspect.signature(Trainer).parameters.keys()
    for key, value in config.items():
        if key not in known:
            raise EcgnetError(f"trainer.{key} is not a setting. {suggest(key, known - _REFUSED.keys())}")
        if key in _REFUSED and value not in (None, _REFUSED[key][0]):
            raise EcgnetError(f"trainer.{key}={value} cannot be set. {_REFUSED[key][1]}")
    read = config.keys() & TrainerSettings.model_fields.keys()
    settings = construct(TrainerSettings, "trainer", {key: config[key] for key in read})
    if ":" in settings.accelerator:
        raise EcgnetError(
            f"trainer.accelerator={settings.accelerator} names a device. Choose that with trainer.devices=[N]."
        )
    if (strategy := config.get("strategy", "auto")) not in _STRATEGIES:
        raise EcgnetError(
            f"trainer.strategy={strategy} is not supported, since a run keeps one whole model in each process that it "
            f"starts. {suggest(strategy, _STRATEGIES)}"
        )
    for key in ("max_steps", "limit_train_batches"):
        if config.get(key) == 0:
            raise EcgnetError(f"trainer.{key}=0 would train nothing. To score a run, use evaluate.")
    if config.get("val_check_interval") == 0:
        raise EcgnetError("trainer.val_check_interval=0 is no interval. For no validation, set limit_val_batches=0.")
    if config.get("limit_test_batches") == 0:
        raise EcgnetError("trainer.limit_test_batches=0 would leave the run without a test. Set test=false for that.")
    return settings


def build_callbacks(config: Mapping[str, Any], folder: Path) -> list[Callback]:
    """The user's callbacks. One that writes checkpoints gets a folder apart from the run's own."""
    callbacks = []
    for name, settings in named_entries("callbacks", config).items():
        target = registry.import_class(Callback, f"callbacks.{name}", settings.get("_target_"))
        callbacks.append(instantiate(target, f"callbacks.{name}", settings, dirpath=folder / "checkpoints" / name))
    return callbacks


def check_callbacks(callbacks: Sequence[Callback], config: Mapping[str, Any], patience: Any, validates: bool) -> None:
    """Refuses callbacks that could not do their work under the `trainer` settings `config`."""
    for callback in callbacks:
        name = type(callback).__name__
        if not validates and str(getattr(callback, "monitor", "")).startswith("val"):
            raise EcgnetError(f"{name} monitors the validation, and this run has none. Leave the callback out.")
        if isinstance(callback, BatchSizeFinder):
            raise EcgnetError(f"{name} would change data.batch_size without updating the run's config. {_OWN_TRAINER}")
        if isinstance(callback, StochasticWeightAveraging):
            stoppers = {
                "patience": patience,
                "trainer.max_steps": config.get("max_steps", -1) > 0,
                "trainer.max_time": config.get("max_time"),
                "EarlyStopping": any(isinstance(other, EarlyStopping) for other in callbacks),
            }
            if given := [stopper for stopper, is_set in stoppers.items() if is_set]:
                raise EcgnetError(
                    f"{name} applies its averaged weights only after the last epoch. Leave {given[0]} out."
                )


def named_entries(group: str, config: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The entries of the `callbacks` or `logger` group, without those that are null."""
    for name, settings in config.items():
        if settings is not None and not isinstance(settings, Mapping):
            raise EcgnetError(
                f"{group}.{name}={settings} lacks the name of its entry. Write {group}.NAME.{name}={settings}."
            )
        if settings is not None and "_target_" not in settings:
            others = [other for other in config if other != name]
            hint = suggest(name, others) if others else f"Choose one with {group}=NAME first."
            raise EcgnetError(f"{group}.{name} is not among the run's {group}, and has no _target_. {hint}")
    return {name: settings for name, settings in config.items() if settings is not None}


def build_trainer(
    config: Mapping[str, Any], precision: str, callbacks: Sequence[Callback] = (), folder: Path | None = None
) -> Trainer:
    """A Trainer with these arguments and callbacks, and without Lightning's default logger, bar and checkpoints."""
    quieten_lightning()
    check_arguments(config)
    torch.utils.deterministic.fill_uninitialized_memory = False  # type: ignore[attr-defined]
    settings: dict[str, Any] = {"enable_model_summary": False, "num_sanity_val_steps": 0}
    settings |= {key: value for key, value in slurm.for_tasks(config).items() if key not in _REFUSED}
    settings |= {
        "precision": precision,
        "callbacks": list(callbacks),
        "logger": False,
        "enable_progress_bar": any(isinstance(callback, ProgressBar) for callback in callbacks),
        "enable_checkpointing": any(isinstance(callback, Checkpoint) for callback in callbacks),
        "use_distributed_sampler": False,
        "plugins": [AtomicCheckpointIO(), *slurm.cluster_plugins()],
        "default_root_dir": folder,  # Under Slurm, Lightning would resume from any hpc_ckpt file in the working folder.
    }
    try:
        trainer = Trainer(**settings)
    except (MisconfigurationException, TypeError, ValueError, RuntimeError) as error:
        raise EcgnetError(f"A setting under trainer is not valid: {' '.join(str(error).split())}") from error
    # The timer goes first, so that the other callbacks know when it has ended the training.
    trainer.callbacks.sort(key=lambda callback: not isinstance(callback, Timer))  # type: ignore[attr-defined]
    if config.get("sync_batchnorm") and trainer.world_size > 1 and trainer.strategy.root_device.type != "cuda":
        raise EcgnetError("trainer.sync_batchnorm=true needs CUDA devices. Leave it out.")
    return trainer


def check_val_interval(trainer: Trainer, batches: int) -> None:
    """Refuses a `val_check_interval` that an epoch of so many batches never reaches."""
    limit, interval = trainer.limit_train_batches, getattr(trainer, "val_check_interval", None)
    batches = min(batches, limit) if isinstance(limit, int) else int(batches * limit)
    if (
        isinstance(interval, int)
        and interval > batches
        and trainer.check_val_every_n_epoch
        and trainer.limit_val_batches
    ):
        raise EcgnetError(
            f"trainer.val_check_interval={interval} is more than the {batches} batches of an epoch. "
            "Lower it, or count across epochs with trainer.check_val_every_n_epoch=null."
        )


def quieten_lightning() -> None:
    """Turns off Lightning's tips and notices, which would bury a run's own few lines."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", category=PossibleUserWarning)
    warnings.filterwarnings("ignore", category=FutureWarning, module=r"lightning\.")
    warnings.filterwarnings("ignore", "SWA is currently only supported every epoch")  # It replaces the schedule anyway.
    warnings.filterwarnings("ignore", "Checkpoint directory .* exists")  # as it does when a run is continued
