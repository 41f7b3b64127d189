"""`ecgnet predict` on many short files, beside another checkout of ecgnet, and whether their results agree.

    python benchmarks/many_files.py OTHER_CHECKOUT [--files 1000] [--rounds 3]

The files are the first records of PhysioNet 2017, of 9 to 61 s. Start-up is timed on one file, and taken off.
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import milliseconds, print_row, ratio

from ecgnet.datasets.base import data_folder

HERE = Path(__file__).resolve().parents[1]
PREDICT = [sys.executable, "-c", "from ecgnet.cli.main import main; main()", "predict", "--format", "csv"]


def predict(checkout: Path, files: list[Path]) -> tuple[np.ndarray, pd.DataFrame]:
    """The seconds on the clock and of the processor, and the results."""

    def now() -> np.ndarray:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    started, environment = now(), os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run([*PREDICT, *files], cwd=checkout, env=environment, capture_output=True, text=True)
    if done.stdout.count("\n") != len(files) + 1:
        sys.exit(f"ecgnet predict failed in {checkout}:\n{done.stderr}")
    return now() - started, pd.read_csv(io.StringIO(done.stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=3)
    asked = parser.parse_args()
    files = sorted(data_folder(None, "physionet2017").rglob("A*.hea"))[: asked.files]
    if len(files) < 2:
        sys.exit("PhysioNet 2017 is missing. Run: ecgnet download physionet2017")
    checkouts = {"other": asked.other.resolve(), "this": HERE}
    seconds: dict[str, list[np.ndarray]] = {name: [] for name in checkouts}
    results = {name: predict(checkout, files[:1])[1] for name, checkout in checkouts.items()}  # to warm up
    for _ in range(asked.rounds):
        for name, checkout in checkouts.items():
            start_up, _ = predict(checkout, files[:1])
            whole, results[name] = predict(checkout, files)
            seconds[name].append((whole - start_up) / (len(files) - 1))

    print_row(f"{len(files):,} files", "Other, ms a file", "This, ms a file", "Faster by", heading=True)
    for column, kind in enumerate(("Clock", "Processor")):
        other, this = ([each[column] for each in seconds[name]] for name in checkouts)
        print_row(kind, milliseconds(other), milliseconds(this), ratio(other, this))
    chances = [column for column in results["this"] if column.startswith("p_")]
    before, after = (table.drop(columns=chances).astype(object).fillna("") for table in results.values())
    largest = (results["this"][chances] - results["other"][chances]).abs().max().max()
    print(f"\nFiles that differ in more than probabilities: {(before != after).any(axis=1).sum()}")
    print(f"Largest difference in a probability: {largest:.1e}")


if __name__ == "__main__":
    main()
