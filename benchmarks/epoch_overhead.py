"""An epoch through ecgnet beside a bare PyTorch loop over the same model and batches.

ecgnet's time includes loading, augmentation, the schedule, both checkpoints and logging. The bare loop gets its
batches ready in memory. Neither validates. The two take turns, an epoch each.
"""

import copy
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from lightning import Callback
from timing import milliseconds, print_row, ratio

from ecgnet.config import compose
from ecgnet.data.batches import Batches
from ecgnet.runs.folder import RunFolder
from ecgnet.training.runner import Runner


class BareEpochs(Callback):
    """Runs the bare loop before each of ecgnet's epochs, and times what lies between."""

    def __init__(self, run: Runner) -> None:
        self.run, self.model = run, copy.deepcopy(run.module.classifier).to(run.recipe.device)
        self.optimizer = torch.optim.AdamW(self.model.parameters(), fused=True)
        self.bare: list[float] = []
        self.ours: list[float] = []
        self.resumed = 0.0

    def on_train_epoch_start(self, trainer: Any, module: Any) -> None:
        if self.resumed:
            self.on_train_end()
        data, device = self.run.datamodule, module.device
        cuts = replace(data.training_cuts(), epoch=lambda: trainer.current_epoch)
        batches = [*map(Batches(data.corpus, data.train_examples).__getitem__, cuts)]
        started = time.perf_counter()
        for batch in batches:
            with torch.autocast(device.type, torch.bfloat16, enabled=self.run.precision == "bf16-mixed"):
                logits = self.model(batch["signal"][..., : batch["length"]].to(device), batch["side"].to(device))
                loss = torch.nn.functional.cross_entropy(logits, batch["label"].to(device))
            self.optimizer.zero_grad()
            loss.backward()
            self.optimizer.step()
        loss.item()
        self.resumed = time.perf_counter()
        self.bare.append(self.resumed - started)

    def on_train_end(self, *_: Any) -> None:
        self.ours.append(time.perf_counter() - self.resumed)


def main() -> None:
    config = compose(["data=physionet2017", "trainer.max_epochs=8", "trainer.limit_val_batches=0", *sys.argv[1:]])
    with tempfile.TemporaryDirectory() as folder:
        run = Runner(config, RunFolder(Path(folder)))
        race = BareEpochs(run)
        run.trainer.callbacks.append(race)  # type: ignore[attr-defined]
        run.finish()
    bare, ours = race.bare[1:], race.ours[1:]
    print_row("Bare loop, ms", "ecgnet, ms", "Ratio", heading=True)
    print_row(milliseconds(bare), milliseconds(ours), ratio(ours, bare, 2))


if __name__ == "__main__":
    main()
