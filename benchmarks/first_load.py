"""The first load of twelve-lead WFDB records, with preprocessing, beside one `wfdb.rdsamp` of each record.

Give a folder with a `labels.csv`, such as a part of PTB-XL. Each round loads it into an empty cache.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import wfdb
from timing import print_row, ratio

from ecgnet.config import compose
from ecgnet.training.recipe import Recipe


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and of the processor."""
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - processor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", type=Path)
    parser.add_argument("overrides", nargs="*", help="further settings, such as preprocess=rhythm")
    parser.add_argument("--rounds", type=int, default=5)
    asked = parser.parse_intermixed_args()

    def recipe(cache: str) -> Recipe:
        overrides = ["experiment=ptbxl_part", f"data.root={asked.part}", f"data.cache_dir={cache}", *asked.overrides]
        return Recipe.of(compose(overrides))

    with tempfile.TemporaryDirectory() as cache:  # This warms up the imports and the system's file cache.
        records = [str(asked.part / name) for name in recipe(cache).load_corpus().store.names]

    def read_each() -> None:
        for record in records:
            wfdb.rdsamp(record)

    ours, theirs = [], []
    for _ in range(asked.rounds):
        with tempfile.TemporaryDirectory() as cache:
            ours.append(timed(recipe(cache).load_corpus))
        theirs.append(timed(read_each))
    print_row(f"{len(records):,} records", "First load, ms a record", "wfdb.rdsamp, ms", "Ratio", heading=True)
    for column, clock in enumerate(["On the clock", "Of the processor"]):
        seconds = [[turn[column] for turn in turns] for turns in (ours, theirs)]
        each = (f"{1000 * statistics.median(times) / len(records):.2f}" for times in seconds)
        print_row(clock, *each, ratio(seconds[0], seconds[1], digits=2))


if __name__ == "__main__":
    main()
