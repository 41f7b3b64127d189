"""Precision and threads, chosen by what the machine has."""

import os

import torch

from ecgnet.errors import EcgnetError, suggest

PRECISIONS = ("auto", "32-true", "bf16-mixed", "16-mixed")
_ALIASES = {"32": "32-true", "16": "16-mixed", "bf16": "bf16-mixed"}
_ALL_THREADS = torch.get_num_threads()


def choose_device(accelerator: str) -> torch.device:
    """The device that `trainer.accelerator` names, if this machine has it."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    choices = ["auto", *(name for name in present if present[name])]
    if present["cuda"] or present["mps"]:
        choices.append("gpu")
    if accelerator not in choices:
        raise EcgnetError(f"trainer.accelerator={accelerator} is not on this machine. {suggest(accelerator, choices)}")
    return torch.device(choices[1] if accelerator in ("auto", "gpu") else accelerator)


def choose_precision(asked: str | int, device: torch.device) -> tuple[str, str]:
    """Lightning's name for it, and the reason."""
    asked = _ALIASES.get(str(asked), str(asked))
    if asked not in PRECISIONS:
        raise EcgnetError(f"trainer.precision={asked} is not valid. {suggest(asked, PRECISIONS)}")
    native = _has_bfloat16(device)
    if asked == "16-mixed" and device.type == "cpu":
        raise EcgnetError("trainer.precision=16-mixed needs a GPU. Valid choices: 32-true, auto, bf16-mixed.")
    if asked != "auto":
        return (
            asked,
            "as set; slow without native bfloat16" if asked == "bf16-mixed" and not native else "as set",
        )
    if native:
        return "bf16-mixed", "native bfloat16"
    return "16-mixed" if device.type == "cuda" else "32-true", "no native bfloat16"


def _has_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and (torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported())


def use_threads(asked: int | None, sharers: int = 1) -> None:
    """By default the cores are divided among the processes that share them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    torch.set_num_threads(asked or max(1, min(_ALL_THREADS, cores // sharers)))
