"""Each encoding's share of a training step, and what channels-last and compiling do to one."""

import argparse
import functools
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from timing import milliseconds, print_row, ratio, take_turns

from ecgnet.config import compose
from ecgnet.models.layers import ChannelsLast, Columns
from ecgnet.runs.folder import RunFolder
from ecgnet.training.optimisation import build_optimizer
from ecgnet.training.runner import Runner

PAIRS = [
    *((encoding, "small_cnn") for encoding in ("waveform", "phase_space", "scalogram", "gaf", "mtf", "gaf_mtf")),
    ("scalogram", "resnet2d"),
    ("spectrogram", "bilstm"),
    ("spectral", "deep_lstm"),
]


def prepare(
    device: str, *overrides: str, channels_last: bool = True
) -> tuple[Callable[[], object], Callable[[], None]]:
    """The encoding alone, and the whole step, on one batch of the default size."""
    config = compose(["data=physionet2017", f"trainer.accelerator={device}", *overrides])
    run = Runner(config, RunFolder(Path(tempfile.gettempdir()) / "unused"))
    module, recipe = run.module.to(device), run.recipe
    if not channels_last:
        for layer in module.to(memory_format=torch.contiguous_format).modules():  # type: ignore[call-overload]
            if isinstance(layer, ChannelsLast | Columns):
                layer.register_forward_hook(lambda _, __, x: x.clone(memory_format=torch.contiguous_format))
    examples, length = (
        run.datamodule.train_examples[np.arange(recipe.data.batch_size)],
        recipe.data.window(recipe.preprocess.fs),
    )
    arrays = (
        run.corpus.store.windows(examples.record, examples.start, length or 4096),
        examples.side,
        examples.label,
    )
    signal, side, label = (torch.from_numpy(array).to(device) for array in arrays)
    optimizer = build_optimizer(config["optimizer"], module.classifier, fused=True)

    def step() -> None:
        with torch.autocast(device, torch.bfloat16, enabled=run.precision == "bf16-mixed"):
            loss = module.loss(module.logits(module.classifier.encoding(signal), side), label)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

    return functools.partial(module.classifier.encoding, signal), step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--layouts", action="store_true", help="time channels-last and compiling instead")
    options = parser.parse_args()
    (print_layouts if options.layouts else print_shares)(options.device)


def print_shares(device: str) -> None:
    print_row("Encoding", "Model", "Encoding, ms", "Step, ms", "Share", heading=True)
    for encoding, model in PAIRS:
        alone, whole = take_turns(prepare(device, f"encoding={encoding}", f"model={model}"), 15, device)
        share = statistics.median(alone) / statistics.median(whole)
        print_row(encoding, model, milliseconds(alone), milliseconds(whole), f"{share:.1%}")


def print_layouts(device: str) -> None:
    print_row("Model", "Step, ms", "Speed-up from channels-last", "Further from compile=true", heading=True)
    for model in ("resnet1d", "small_cnn"):
        prepared = functools.partial(prepare, device, "tuned=none", f"model={model}")
        steps = prepared(channels_last=False)[1], prepared()[1], prepared("compile=true")[1]
        plain, default, compiled = take_turns(steps, 25, device)
        print_row(model, milliseconds(default), ratio(plain, default, 2), ratio(default, compiled, 2))


if __name__ == "__main__":
    main()
