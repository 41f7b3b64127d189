"""The cache and the memory at the size of PTB-XL, from copies of a part of it that has a `labels.csv`."""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from prediction import run
from timing import print_row

from ecgnet.config import compose
from ecgnet.training.recipe import Recipe

TRAIN = [sys.executable, "-c", "from ecgnet.cli.main import main; main()", "train"]


def repeat(part: Path, root: Path, copies: int) -> int:
    """Writes the copies with one table, in which each record keeps its patient and split. Returns their number."""
    table = pd.read_csv(part / "labels.csv", dtype=str, keep_default_na=False)
    for copy in range(copies):
        shutil.copytree(part, root / str(copy), ignore=shutil.ignore_patterns("*.csv", "*.txt"))
    whole = pd.concat([table.assign(record=f"{copy}/" + table["record"]) for copy in range(copies)])
    whole.to_csv(root / "labels.csv", index=False)
    return len(whole)


def seconds_to_load(overrides: list[str]) -> float:
    recipe, started = Recipe.of(compose(overrides)), time.perf_counter()
    recipe.load_corpus()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", type=Path)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 11])
    asked = parser.parse_args()
    print_row("Records", "First load, s", "ms a record", "Later load, s", "Peak GB of an epoch", heading=True)
    for copies in asked.copies:
        with tempfile.TemporaryDirectory() as folder:
            records = repeat(asked.part, Path(folder, "data"), copies)
            overrides = ["experiment=ptbxl_part", f"data.root={folder}/data", f"data.cache_dir={folder}/cache"]
            first, later = seconds_to_load(overrides), seconds_to_load(overrides)
            _, memory = run(*TRAIN, *overrides, "trainer.max_epochs=1", f"hydra.run.dir={folder}/run")
        print_row(f"{records:,}", *(f"{figure:.1f}" for figure in (first, 1000 * first / records, later, memory)))


if __name__ == "__main__":
    main()
