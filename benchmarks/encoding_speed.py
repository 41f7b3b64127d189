"""Each encoding beside the library that users would otherwise call, on PhysioNet 2017 signals."""

import argparse
import ctypes
import functools
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pyts import image as pyts
from scipy import ndimage
from ssqueezepy import Wavelet, cwt
from timing import milliseconds, print_row, ratio, take_turns

from ecgnet import encodings
from ecgnet.datasets import PhysioNet2017
from ecgnet.encodings.base import large_output, unit_range
from ecgnet.preprocessing.pipeline import Preprocess

FS = 300
SCALOGRAM = encodings.Scalogram(FS, (80, 224), low_hz=1)
MORSE = Wavelet(("gmw", {"gamma": 3, "beta": 20}))


def ssqueezepy_scalogram(x: np.ndarray) -> np.ndarray:
    scales = (20 / 3) ** (1 / 3) * FS / (2 * np.pi * SCALOGRAM.frequencies)
    overlap = np.minimum(np.arange(1, x.shape[1] + 1)[:, None] * 224 / x.shape[1] - np.arange(224), 1).clip(0)
    column_means = (np.diff(overlap, axis=0, prepend=0)).astype(np.float32)
    # One signal at a time stays in the processor's cache, and is faster than ssqueezepy's batched call.
    return np.stack(
        [np.abs(cwt(one, MORSE, scales, padtype="symmetric", cache_wavelet=True)[0]) @ column_means for one in x]
    )


@functools.cache
def _canvas() -> tuple[Any, Any]:
    figure = Figure((4, 4), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, 399.5), ylim=(-0.5, 399.5))
    axes.set_axis_off()
    return FigureCanvasAgg(figure), axes.plot([], [], "k", linewidth=0.72, antialiased=False)[0]


def matplotlib_phase_space(x: np.ndarray) -> np.ndarray:
    (canvas, line), pictures = _canvas(), np.empty((len(x), 400, 400), np.float32)
    for picture, level in zip(pictures, 399 * unit_range(torch.from_numpy(x)).numpy(), strict=True):
        line.set_data(level[:-6], level[6:])
        canvas.draw()
        picture[:] = np.asarray(canvas.buffer_rgba())[..., 0] < 128
    return pictures


CASES: dict[str, tuple[str, int, torch.nn.Module, Callable[[np.ndarray], np.ndarray]]] = {
    "GAF, 4 s, 224×224": (
        "pyts",
        4,
        encodings.GramianAngularField(224),
        pyts.GramianAngularField(224).transform,
    ),
    "MTF, 4 s, 224×224": (
        "pyts",
        4,
        encodings.MarkovTransitionField(224),
        pyts.MarkovTransitionField(224, 8).transform,
    ),
    "Phase space, 4 s, 400×400": (
        "Matplotlib",
        4,
        encodings.PhaseSpace(FS, 0.02, 400),
        matplotlib_phase_space,
    ),
    "Scalogram, 9 s, 80×224": ("ssqueezepy", 9, SCALOGRAM, ssqueezepy_scalogram),
}


def write_output(shape: torch.Size, device: str) -> torch.Tensor:
    """The least that any encoding must do: get the memory for its pictures in the fastest way, and fill it."""
    output = large_output(torch.empty(0, device=device), *shape)
    return torch.ones(shape, device=device) if output is None else output.fill_(1)


def disagreement(ours: np.ndarray, theirs: np.ndarray) -> float:
    """For lines, the share of either's pixels with none of the other's beside it; else the relative error."""
    if not np.isin(ours[0], (0, 1)).all():
        return float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
    near = [ndimage.maximum_filter(picture, (1, 3, 3)) for picture in (ours, theirs)]
    return float(((ours > near[1]).sum() + (theirs > near[0]).sum()) / (ours.sum() + theirs.sum()))


def peak_megabytes(work: Callable[[], Any], device: str) -> str:
    """Above what was in use before the call."""
    if device.startswith("cuda"):
        torch.cuda.reset_peak_memory_stats()
        before = torch.cuda.memory_allocated()
        work()
        return f"{(torch.cuda.max_memory_allocated() - before) / 1e6:,.0f}"
    if device != "cpu" or sys.platform != "linux":
        return "n/a"
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = _high_water_mark()
    work()
    return f"{(_high_water_mark() - before) / 1e6:,.0f}"


def _high_water_mark() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cpu", help="for ecgnet; the peers run on the CPU")
    parser.add_argument("--batch", type=int, nargs="+", default=[64, 640])
    options = parser.parse_args()
    store = PhysioNet2017().load(Preprocess(fs=FS, scale="none")).store
    print_row(
        "Encoding",
        "Batch",
        "Peer",
        "Peer, ms",
        "Ours, ms",
        "Speed-up",
        "Against writing the output",
        "Peak MB: peer, ours, output",
        "Difference",
        heading=True,
    )
    for batch in options.batch:
        for name, (peer_name, seconds, encoding, peer) in CASES.items():
            x = store.windows(np.arange(batch), np.zeros(batch, int), seconds * FS)
            ours = functools.partial(encoding, torch.from_numpy(x).to(options.device))
            theirs = functools.partial(peer, x[:, 0])
            shape = ours().shape
            writing = functools.partial(write_output, shape, options.device)
            slow, fast, least = take_turns([theirs, ours, writing], 5, options.device, calls=max(1, 448 // batch))
            peaks = peak_megabytes(theirs, "cpu"), peak_megabytes(ours, options.device)
            difference = disagreement(ours()[:64, 0].cpu().numpy(), peer(x[:64, 0]))
            print_row(
                name,
                batch,
                peer_name,
                milliseconds(slow),
                milliseconds(fast),
                ratio(slow, fast),
                ratio(fast, least),
                f"{peaks[0]}, {peaks[1]}, {4 * shape.numel() / 1e6:,.0f}",
                f"{difference:.2%}",
            )


if __name__ == "__main__":
    main()
