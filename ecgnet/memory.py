"""Refuses work that cannot fit, before the operating system kills it, and frees what work leaves behind."""

import contextlib
import ctypes
import functools
import gc
import platform
from collections.abc import Iterator

import psutil
import torch

from ecgnet.errors import EcgnetError


@functools.cache
def _capacity(device: torch.device) -> int:
    if device.type == "cuda":
        return torch.cuda.get_device_properties(device).total_memory
    return psutil.virtual_memory().total


def require_memory(needed: int, device: torch.device, what: str, fix: str) -> None:
    """Refuses `what` if it needs more bytes than the device has."""
    if device.type != "meta" and not torch.compiler.is_compiling() and needed > _capacity(device):
        raise EcgnetError(
            f"{what} needs about {needed / 1e9:,.0f} GB, and the {device.type} device has "
            f"{_capacity(device) / 1e9:,.0f} GB. {fix}"
        )


@contextlib.contextmanager
def quick_collection() -> Iterator[None]:
    """Freezes the objects that exist now, such as all that torch has imported, so that the collector skips them."""
    if gc.get_freeze_count():  # The caller has seen to it.
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def release_memory() -> None:
    """Hands what a finished run has freed back to the system, so that a long sweep does not grow."""
    gc.collect()  # A trainer and its module refer to each other.
    if torch.cuda.is_initialized():
        torch.cuda.empty_cache()
    if platform.libc_ver()[0] == "glibc":  # whose heap keeps the freed pages that lie between live ones
        ctypes.CDLL(None).malloc_trim(0)
