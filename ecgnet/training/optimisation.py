"""Optimizers and schedulers are torch's own, or any others, named by `_target_`."""

import math
from collections.abc import Mapping
from typing import Any

from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from ecgnet import registry
from ecgnet.errors import EcgnetError
from ecgnet.settings import instantiate, named_arguments

_LENGTH_ARGUMENTS = {"total_steps", "T_max"}


def build_optimizer(config: Mapping[str, Any], module: nn.Module, fused: bool = False) -> Optimizer:
    """The optimizer of `module`'s trainable parameters. Biases and norms get no weight decay."""
    trained = [parameter for parameter in module.parameters() if parameter.requires_grad]
    groups = [
        {"params": [parameter for parameter in trained if parameter.ndim > 1]},
        {"params": [parameter for parameter in trained if parameter.ndim <= 1], "weight_decay": 0.0},
    ]
    if not isinstance(config.get("lr", 1), int | float) or config.get("lr", 1) <= 0:
        raise EcgnetError(f"optimizer.lr={config['lr']} must be a number above 0.")
    settings = dict(config)
    if isinstance(settings.get("betas"), list):  # torch refuses a 0 beside a 0.9
        settings["betas"] = tuple(float(beta) if isinstance(beta, int) else beta for beta in settings["betas"])
    defaults: dict[str, Any] = {"params": groups}
    if fused and not (config.get("foreach") or config.get("differentiable")):
        defaults["fused"] = True
    target = registry.import_callable("optimizer", config.get("_target_"))
    return instantiate(target, "optimizer", settings, **defaults)


def build_scheduler(config: Mapping[str, Any], optimizer: Optimizer, steps: float) -> LRScheduler | None:
    """The scheduler for a training in which it is stepped `steps` times, or None for an empty config."""
    if not config:
        return None
    settings = dict(config)
    if settings.pop("interval", "step") not in ("step", "epoch"):
        raise EcgnetError(f"scheduler.interval={config['interval']} is not valid. Valid choices: epoch, step.")
    defaults: dict[str, Any] = {"optimizer": optimizer, "max_lr": optimizer.defaults.get("lr")}
    defaults["cycle_momentum"] = "betas" in optimizer.defaults or "momentum" in optimizer.defaults
    if follows_length(config):
        if not math.isfinite(steps):
            raise EcgnetError(
                "This schedule needs the training's length. Set trainer.max_epochs or trainer.max_steps, "
                "or choose scheduler=plateau, step or none."
            )
        defaults["T_max"] = defaults["total_steps"] = int(steps)
        warm_up = settings.get("pct_start")
        if isinstance(warm_up, float) and steps * warm_up == 1:
            defaults["total_steps"] += 1  # One-cycle divides by zero when its warm-up is exactly one step long.
    return instantiate(_scheduler_class(config), "scheduler", settings, **defaults)


def follows_length(config: Mapping[str, Any]) -> bool:
    """Whether the schedule is stretched over the training's length, as one-cycle and cosine are."""
    if not config or config.keys() & {*_LENGTH_ARGUMENTS, "steps_per_epoch"}:
        return False
    return bool(named_arguments(_scheduler_class(config)) & _LENGTH_ARGUMENTS)


def keeping_momentum(scheduler: Mapping[str, Any], optimizer: Mapping[str, Any]) -> dict[str, Any]:
    """The scheduler's config, without the cycling around 0.9 that would overwrite the user's `betas` or `momentum`."""
    is_set = "betas" in optimizer or optimizer.get("momentum", 0.9) != 0.9
    if scheduler and is_set and "cycle_momentum" in named_arguments(_scheduler_class(scheduler)):
        return {"cycle_momentum": False, **scheduler}
    return dict(scheduler)


def _scheduler_class(config: Mapping[str, Any]) -> Any:
    if "_target_" not in config:
        raise EcgnetError(f"scheduler=none has no setting {next(iter(config))}. Choose another scheduler.")
    return registry.import_callable("scheduler", config["_target_"])
