"""What differs between the CPU, CUDA and Apple's MPS: which one is usable, its precision and its memory layout."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from ecgnet.console import say
from ecgnet.errors import EcgnetError, suggest

PRECISIONS = ("auto", "32-true", "bf16-mixed", "16-mixed")
_ALIASES = {"32": "32-true", "16": "16-mixed", "bf16": "bf16-mixed"}
# On MPS, the backward pass of batch norm and of an LSTM is wrong for any other layout in torch 2.9 to 2.13.
NEEDS_CONTIGUOUS = {"mps"}


def choose_device(accelerator: str, setting: str = "trainer.accelerator=") -> torch.device:
    """The device that `auto`, `gpu`, `cpu`, `mps`, `cuda` or `cuda:N` names. A message calls that name `setting`."""
    gpus = [f"cuda:{index}" for index in range(torch.cuda.device_count())] if torch.cuda.is_available() else []
    present = [name for name, is_here in (("cuda", gpus), ("mps", torch.backends.mps.is_available())) if is_here]
    choices = ["auto", "cpu", *present, *(["gpu"] if present else [])]
    if accelerator not in choices + gpus:
        raise EcgnetError(f"{setting}{accelerator} is not on this machine. {suggest(accelerator, choices)}")
    device = torch.device([*present, "cpu"][0] if accelerator in ("auto", "gpu") else accelerator)
    if device.type == "cuda" and (problem := _missing_kernels(device)):
        if accelerator != "auto":
            raise EcgnetError(problem)
        say(f"The CPU is used. {problem}")
        return torch.device("cpu")
    return device


def _missing_kernels(device: torch.device) -> str | None:
    """Says so if the installed torch was built without this card, which would otherwise fail at its first step."""
    major, minor = torch.cuda.get_device_capability(device)
    matches = (re.fullmatch(r"(sm|compute)_(\d+)(\d)[a-z]?", name) for name in torch.cuda.get_arch_list())
    built = [(found[1], (int(found[2]), int(found[3]))) for found in matches if found]
    # Machine code (sm) runs on later cards of its own generation, and PTX (compute) on any later card.
    if not built or any(arch <= (major, minor) and (kind == "compute" or arch[0] == major) for kind, arch in built):
        return None
    is_older = (major, minor) < min(arch for _, arch in built)
    build = "for CUDA 12.6 (cu126), which still has older cards" if is_older else "for the newest CUDA"
    return (
        f"torch {torch.__version__} has no kernels for the {torch.cuda.get_device_name(device)} (sm_{major}{minor}). "
        f"Install its build {build}, with the command from pytorch.org/get-started."
    )


def choose_precision(asked: str | int, device: torch.device) -> tuple[str, str]:
    """The precision to train in, as Lightning names it, and the reason for it."""
    asked = _ALIASES.get(str(asked), str(asked))
    if asked not in PRECISIONS:
        raise EcgnetError(f"trainer.precision={asked} is not valid. {suggest(asked, PRECISIONS)}")
    native = _has_bfloat16(device)
    if asked == "16-mixed" and device.type == "cpu":
        raise EcgnetError("trainer.precision=16-mixed needs a GPU. Valid choices: 32-true, auto, bf16-mixed.")
    if asked == "bf16-mixed" and not native:
        return asked, "as set; slow without native bfloat16"
    if asked != "auto":
        return asked, "as set"
    if native:
        return "bf16-mixed", "native bfloat16"
    return "16-mixed" if device.type == "cuda" else "32-true", "no native bfloat16"


def _has_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and (torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported())


def full_precision(device: torch.device) -> contextlib.AbstractContextManager[Any]:
    """Turns autocast off."""
    if device.type == "meta":
        return contextlib.nullcontext()
    return torch.autocast(device.type, enabled=False)


@contextlib.contextmanager
def scoring_precision(device: torch.device) -> Iterator[None]:
    """True float32. By default cuDNN would round the inputs of convolutions and LSTMs to the 10 bits of TF32."""
    # Not through `torch.backends.cudnn.rnn`: in torch 2.9, an LSTM's first step replaces it by a module of that name.
    get_precision, set_precision = torch._C._get_fp32_precision_getter, torch._C._set_fp32_precision_setter
    before = {kind: get_precision("cuda", kind) for kind in ("conv", "rnn")} if device.type == "cuda" else {}
    try:
        for kind in before:
            set_precision("cuda", kind, "ieee")
        with full_precision(device):
            yield
    finally:
        for kind, precision in before.items():
            set_precision("cuda", kind, precision)


def run_lstm(lstm: torch.nn.LSTM, x: Tensor) -> Tensor:
    """The outputs `(batch, steps, features)` for `(batch, steps, channels)`."""
    if x.device.type in NEEDS_CONTIGUOUS:
        x = x.contiguous()
    # Under any autocast cuDNN's LSTM runs in float16, whose gradients underflow without the scaler of `16-mixed`.
    if x.device.type == "cuda" and torch.is_autocast_enabled("cuda") and torch.get_autocast_dtype("cuda") != torch.half:
        with full_precision(x.device):
            return lstm(x.float())[0]
    return lstm(x)[0]


def laid_out(images: Tensor) -> Tensor:
    """`(batch, channels, height, width)` in its device's layout: channels-last for the faster kernels, where safe."""
    is_safe = images.device.type not in NEEDS_CONTIGUOUS
    return images.contiguous(memory_format=torch.channels_last if is_safe else torch.contiguous_format)


def safe_weights(weights: Tensor) -> Tensor:
    """Makes weights contiguous after a move, if their new device cannot take the channels-last layout."""
    if weights.device.type not in NEEDS_CONTIGUOUS or weights.ndim != 4:
        return weights
    return weights.clone(memory_format=torch.contiguous_format)
