"""The time and memory to load and train on many twelve-lead records, made by repeating a part of PTB-XL.

It runs on Linux. The part needs a `labels.csv`, and 100,000 records need 8 GB in the temporary folder.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from timing import print_row

TRAIN = "from ecgnet.cli.main import main; main()"
LOAD = """
import sys, time
from ecgnet.config import compose
from ecgnet.training.recipe import Recipe
import ecgnet.preprocessing.filters
recipe, started = Recipe.of(compose(sys.argv[1:])), time.process_time()
recipe.load_corpus()
print(time.process_time() - started)
"""
LEADS = 12


def repeat(part: Path, root: Path, records: int) -> None:
    """Writes the records and their table. Each copy has patients of its own, and is shifted so that its hashes are."""
    table = pd.read_csv(part / "labels.csv", dtype=str, keep_default_na=False)
    whole = table.iloc[np.arange(records) % len(table)].copy()
    copies = np.arange(records) // len(table)
    for copy, name in zip(copies, whole["record"], strict=True):
        stem = root / str(copy) / name
        stem.parent.mkdir(parents=True, exist_ok=True)
        stem.with_suffix(".hea").write_bytes((part / f"{name}.hea").read_bytes())
        np.roll(np.fromfile(part / f"{name}.dat", "<i2"), LEADS * copy).tofile(stem.with_suffix(".dat"))
    for column in ("record", "patient"):
        whole[column] = [f"{copy}/{name}" for copy, name in zip(copies, whole[column], strict=True)]
    whole.to_csv(root / "labels.csv", index=False)


def watch(code: str, *arguments: str) -> tuple[str, float, float]:
    """A Python process's output, its processor seconds, and its peak memory in GB without the mapped cache."""
    own = libraries = 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Process(subprocess.Popen([sys.executable, "-c", code, *arguments], stdout=output).pid)
        looks = 0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            with contextlib.suppress(psutil.Error):
                memory = process.memory_info()
                own = max(own, memory.rss - memory.shared)
                if looks % 200 == 0:  # This takes longer, and changes little.
                    libraries = max(libraries, sum(part.rss for part in process.memory_maps() if ".so" in part.path))
            looks += 1
            time.sleep(0.02)
        _, status, usage = ended
        if status:
            sys.exit(f"The process with {arguments} failed.")
        output.seek(0)
        return output.read(), usage.ru_utime + usage.ru_stime, (own + libraries) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", type=Path)
    parser.add_argument("overrides", nargs="*", help="for the training, such as data.epoch_size=6400")
    parser.add_argument("--records", type=int, nargs="+", default=[10_000, 100_000])
    asked = parser.parse_intermixed_args()
    print("Times are processor seconds, and memory is the peak without the mapped cache.\n")
    print_row("Records", "First load, s", "ms a record", "GB", "A run of one epoch, s", "GB", heading=True)
    for records in asked.records:
        with tempfile.TemporaryDirectory() as folder:
            repeat(asked.part, Path(folder, "data"), records)
            data = ["experiment=ptbxl_part", f"data.root={folder}/data", f"data.cache_dir={folder}/cache"]
            printed, _, load_gb = watch(LOAD, *data)
            run = ["trainer.max_epochs=1", f"hydra.run.dir={folder}/run", *asked.overrides]
            _, run_s, run_gb = watch(TRAIN, "train", *data, *run)
        load_s = float(printed)
        load = f"{load_s:.1f}", f"{1000 * load_s / records:.2f}", f"{load_gb:.2f}"
        print_row(f"{records:,}", *load, f"{run_s:.0f}", f"{run_gb:.2f}")


if __name__ == "__main__":
    main()
