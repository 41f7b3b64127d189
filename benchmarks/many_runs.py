"""`ecgnet compare` on 1,000 runs: copies of a given run, as a sweep of 200 configurations with five seeds."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ecgnet.runs.folder import RunFolder

SEEDS = 5


def write_sweep(run: RunFolder, folder: Path, runs: int) -> None:
    config = run.read("config.yaml")
    RunFolder(folder).write("sweep.json", {"varied": ["patience", "seed"], "fixed": {}})
    for number in range(runs):
        copy = RunFolder(folder / str(number))
        shutil.copytree(run.path, copy.path, ignore=shutil.ignore_patterns("checkpoints", "figures", "events.*"))
        copy.write("config.yaml", config | {"seed": number % SEEDS, "patience": number // SEEDS})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options, such as --html, go to ecgnet compare.")
    parser.add_argument("run", type=Path)
    parser.add_argument("--runs", type=int, default=1000)
    options, further = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        write_sweep(RunFolder(options.run), Path(folder), options.runs)
        command = [str(Path(sys.executable).with_name("ecgnet")), "compare", folder, *further]
        for _ in range(3):
            started = time.perf_counter()
            result = subprocess.run(command, check=True, capture_output=True, text=True)
            seconds = time.perf_counter() - started
            if "Damaged" in result.stdout + result.stderr:
                sys.exit(f"Error: {options.run} cannot be compared, so there is nothing to time.")
            print(f"{options.runs:,} runs in {seconds:.1f} s")


if __name__ == "__main__":
    main()
