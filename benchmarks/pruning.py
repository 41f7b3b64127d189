"""What pruning saves, and what it costs: the same search with and without it, under three seeds of the sampler.

Run it again with the same folder to continue. Times are the processor's seconds, which other work hardly changes.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean, stdev

from timing import print_row

TRAIN = Path(__file__).parents[1] / "train.py"
SEARCH = ["experiment=one_beat", "data.epoch_size=3200", "trainer.max_epochs=5", "threads=1", "logger=none"]
FOLDS = "data.inner_fold=0,1"


def train(folder: Path, *overrides: str) -> float:
    """Runs a sweep into `folder` unless that is done, and returns the processor's seconds that it took."""
    done = folder / "seconds.json"
    if not done.exists():
        before = os.times()
        command = [sys.executable, str(TRAIN), "-m", *overrides, f"hydra.sweep.dir={folder}"]
        subprocess.run(command, check=True, stdout=sys.stderr)
        after = os.times()
        seconds = after.children_user + after.children_system - before.children_user - before.children_system
        done.write_text(json.dumps(seconds), encoding="utf-8")
    return json.loads(done.read_text(encoding="utf-8"))


def read(file: Path) -> dict:
    return json.loads(file.read_text(encoding="utf-8"))


def noise_of(best: dict, folder: Path) -> float:
    """The standard deviation of the winner's score over training seeds that the search did not use."""
    train(folder, *best["overrides"], "test=false", FOLDS, "seed=1,2,3")
    by_seed = [list(folder.glob(f"*seed-{seed}/metrics.json")) for seed in (1, 2, 3)]
    return stdev(fmean(read(file)["val"]["score"] for file in files) for files in by_seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pruner", default="quartile")
    parser.add_argument("--trials", type=int, default=20)
    asked = parser.parse_args()
    rows = []
    for seed in range(3):
        for pruner in ("none", asked.pruner):
            folder = asked.folder / f"{pruner}-{seed}"
            sweeper = {"n_trials": asked.trials, "pruner": pruner, "sampler.seed": seed}
            words = [f"hydra.sweeper.{key}={value}" for key, value in sweeper.items()]
            seconds = train(folder, *SEARCH, FOLDS, "sweep=search", *words)
            epochs = sum(len(read(file)["epochs"]) for file in folder.rglob("history.json"))
            rows.append((pruner, seed, read(folder / "best.json")["score"], epochs, seconds))
    noise = noise_of(read(asked.folder / "none-0/best.json"), asked.folder / "noise")

    print_row("Pruner", "Sampler's seed", "Best validation score", "Epochs", "Seconds", heading=True)
    for pruner, seed, score, epochs, seconds in rows:
        print_row(pruner, seed, f"{score:.3f}", epochs, f"{seconds:.0f}")
    pairs = list(zip(rows[::2], rows[1::2], strict=True))
    for name, values in {
        "Difference in the best score": [pruned[2] - whole[2] for whole, pruned in pairs],
        "Share of the epochs": [pruned[3] / whole[3] for whole, pruned in pairs],
        "Share of the seconds": [pruned[4] / whole[4] for whole, pruned in pairs],
    }.items():
        print(f"{name}: {fmean(values):.3f} ±{stdev(values):.3f}")
    print(f"Spread of the unpruned best over the sampler's seeds: ±{stdev(row[2] for row in rows[::2]):.3f}")
    print(f"Spread of one winner over training seeds: ±{noise:.3f}")


if __name__ == "__main__":
    main()
