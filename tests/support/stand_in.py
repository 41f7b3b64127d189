"""What a GPU would object to, checked on the `meta` device, which has shapes and types but no data."""

import functools
from pathlib import Path

import torch
import torchgen
import yaml
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

# These are declared for every device, and fail further down.
ALSO_MISSING_ON_MPS = {"kaiser_window"}


@functools.cache
def declared_operators():
    file = Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml"
    entries = yaml.load(file.read_text(encoding="utf-8"), yaml.CSafeLoader)
    return {entry["func"].partition("(")[0]: entry for entry in entries}


@functools.cache
def runs_on_mps(name):
    """By torch's own table of kernels. `name` is such as `add.Tensor`."""
    if name.partition(".")[0] in ALSO_MISSING_ON_MPS:
        return False
    entry = declared_operators().get(name, {})
    backends = {key.strip() for keys in entry.get("dispatch", {}) for key in keys.split(",")}
    if "MPS" in backends or any(backend.startswith("Composite") for backend in backends):
        return True
    return runs_on_mps(entry["structured_delegate"]) if "structured_delegate" in entry else not backends


class LikeAGpu(TorchDispatchMode):
    """Refuses work on the host, copies to or from it, float64, and operators that MPS lacks."""

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        name = operator.name().removeprefix("aten::")
        assert runs_on_mps(name), f"MPS has no {name}"
        assert name not in ("_local_scalar_dense", "nonzero", "is_nonzero"), f"{name} waits for the device"
        if name.startswith("grid_sampler_2d"):
            assert args[3 + name.endswith("backward")] != 1, "MPS has no border padding"
        result = operator(*args, **(kwargs or {}))
        for tensor in tree_leaves((args, kwargs, result)):
            if isinstance(tensor, torch.Tensor) and (tensor.is_meta or tensor.ndim) and tensor.numel():
                assert tensor.is_meta, f"{name} has a tensor on the host"
                assert tensor.dtype not in (torch.float64, torch.complex128), f"MPS has no float64 for {name}"
        return result
