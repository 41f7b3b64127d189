"""Muon's operator calls and time in one training step, beside those of another checkout.

    git worktree add /tmp/release 6a76490
    python benchmarks/muon_calls.py /tmp/release

A call is one that reaches torch's dispatcher from Python, and a `foreach` call counts once. Views compute nothing, so
the calls are given without them and with them.
"""

import argparse
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from timing import milliseconds, print_row, ratio, take_turns
from torch.utils._python_dispatch import TorchDispatchMode

import ecgnet
from ecgnet.training.muon import Muon
from ecgnet.training.optimisation import build_optimizer

MODELS = ("resnet1d", "cnn_lstm", "small_cnn", "resnet2d", "bilstm")


class Counter(TorchDispatchMode):
    calls = views = 0

    def __torch_dispatch__(self, operator: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if operator.is_view:
            self.views += 1
        elif operator.namespace == "aten":
            self.calls += 1
        return operator(*args, **(kwargs or {}))


def count(work: Callable[[], Any]) -> Counter:
    work()  # The first step also makes the optimizer's state.
    counter = Counter()
    with counter:
        work()
    return counter


def compare(model: str, peer: type[Muon], device: str) -> None:
    module, datamodule = ecgnet.build("data=physionet2017", f"model={model}")
    batch = next(iter(datamodule.train_dataloader()))
    classifier = module.classifier.to(device)
    logits = classifier(batch["signal"].to(device), batch["side"].to(device))
    torch.nn.functional.cross_entropy(logits, batch["label"].to(device)).backward()
    ours = build_optimizer(module.optimizer_config, classifier)
    theirs = peer([dict(group) for group in ours.param_groups])
    before, now = count(theirs.step), count(ours.step)
    slow, fast = take_turns([theirs.step, ours.step], 30, device, calls=3)
    counts = (before.calls, now.calls), (before.calls + before.views, now.calls + now.views)
    shares = [f"{new} of {old}, {new / old:.0%}" for old, new in counts]
    print_row(model, *shares, milliseconds(slow), milliseconds(fast), ratio(slow, fast, 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", type=Path, help="a checkout to compare with")
    parser.add_argument("--device", default="cpu")
    options = parser.parse_args()
    peer = runpy.run_path(str(options.release / "ecgnet/training/muon.py"))["Muon"]
    print_row("Model", "Calls, of the release's", "With views", "Release, ms", "Now, ms", "Speed-up", heading=True)
    for model in MODELS:
        compare(model, peer, options.device)


if __name__ == "__main__":
    main()
