"""What a run ran on."""

import contextlib
import functools
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
import torch

from ecgnet import __version__

_version = functools.cache(version)  # which reads files, and would for each job of a sweep


def versions() -> dict[str, str]:
    """The versions of ecgnet, Python and the main packages."""
    packages = ("torch", "torchvision", "lightning", "hydra-core", "numpy", "scipy", "wfdb")
    return {"ecgnet": __version__, "python": platform.python_version()} | {name: _version(name) for name in packages}


def hardware(device: torch.device) -> dict[str, Any]:
    """The device's kind and name, the threads and the operating system."""
    name = torch.cuda.get_device_name(device) if device.type == "cuda" else _processor()
    return {
        "device": device.type,
        "name": name,
        "threads": torch.get_num_threads(),
        "system": platform.system(),
    }


def peak_memory_gb() -> float:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8")):
            return found[1]
    return platform.processor() or platform.machine()
