"""What `train.py` costs beside its training, in this checkout and in another, which take turns.

    git worktree add /tmp/release 6a76490
    python benchmarks/job_overhead.py /tmp/release

Training lasts from a job's first step to the end of its last validation. The overhead of a further job is all the
other time that a long sweep takes more than a short one, divided by the jobs that it has more.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
from timing import print_row, ratio

HERE = Path(__file__).resolve().parent
BRIEF = ["trainer.max_epochs=1", "trainer.limit_train_batches=4"]
FEW_JOBS = 2
# Runs a script and prints a line just before it. The imports' time varies by more than a job's whole overhead.
AFTER_IMPORTS = "import sys, runpy, lightning; print(0); del sys.argv[0]; runpy.run_path(sys.argv[0], {}, '__main__')"


@dataclass(frozen=True)
class Seconds:
    first_line: float
    first_step: float
    not_training: float  # after the first line


def train(checkout: Path, overrides: Sequence[str], jobs: int = 1) -> Seconds:
    """Times one command, in an empty folder. A sweep is timed from the end of the imports."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (checkout, HERE))), "PYTHONUNBUFFERED": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    clock = ["+callbacks.clock._target_=job_clock.Clock", "+callbacks.clock.file=clock.txt"]
    command = [sys.executable, *["-c", AFTER_IMPORTS] * (jobs > 1), str(checkout / "train.py"), *overrides, *clock]
    with tempfile.TemporaryDirectory() as folder:
        started = time.time()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes) as process:  # type: ignore[call-overload]
            next(line for line in process.stdout if line.strip())
            first_line, output = time.time() - started, process.stdout.read()
        whole = time.time() - started
        if process.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{output}")
        began, ended = np.loadtxt(Path(folder, "clock.txt"), ndmin=2).T
    if len(began) != jobs:
        sys.exit(f"{' '.join(command)} trained {len(began)} jobs, and not {jobs}.")
    return Seconds(first_line, began[0] - started, whole - first_line - (ended - began).sum())


def import_seconds() -> float:
    """Up to the end of the imports, without the time that Python takes to exit."""
    started = time.time()
    code = "import torch, lightning, time; print(time.time())"
    return float(subprocess.check_output([sys.executable, "-c", code])) - started


def grid(_checkout: Path, jobs: int) -> list[str]:
    return ["-m", f"seed=range({jobs})"]


def search(checkout: Path, jobs: int) -> list[str]:
    name = "search" if has_own_search(checkout) else "optuna"
    return ["-m", f"sweep={name}", "optimizer.lr=interval(0.001,0.01)", f"hydra.sweeper.n_trials={jobs}"]


def has_own_search(checkout: Path) -> bool:
    return (checkout / "conf/sweep/search.yaml").exists()


def can_search(checkout: Path) -> bool:
    """Without a search of its own, a checkout needs Hydra's sweeper and the Optuna that this takes."""
    try:
        return has_own_search(checkout) or bool(
            metadata.version("hydra-optuna-sweeper") and metadata.version("optuna").startswith("2.")
        )
    except metadata.PackageNotFoundError:
        return False


def further_job(checkout: Path, sweep: Callable[[Path, int], list[str]], overrides: list[str], jobs: int) -> float:
    short, long = (train(checkout, [*sweep(checkout, count), *overrides], count) for count in (FEW_JOBS, jobs))
    return (long.not_training - short.not_training) / (jobs - FEW_JOBS)


def spread(seconds: Sequence[float]) -> str:
    return f"{statistics.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", type=Path, help="a checkout to compare with")
    parser.add_argument("overrides", nargs="*", help="for every command, such as data=physionet2017")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=8, help="of the long sweep")
    options = parser.parse_intermixed_args()
    checkouts, overrides = (options.release.resolve(), HERE.parent), [*BRIEF, *options.overrides]
    for checkout in checkouts:
        train(checkout, overrides)  # fills the caches of data and bytecode
    imports: list[float] = []
    release, now = measured = defaultdict(list), defaultdict(list)  # type: ignore[var-annotated]
    for _ in range(options.rounds):
        imports.append(import_seconds())
        for checkout, seconds in zip(checkouts, measured, strict=True):
            single = train(checkout, overrides)
            seconds["First printed line"].append(single.first_line)
            seconds["First step"].append(single.first_step)
        for checkout, seconds in zip(checkouts, measured, strict=True):
            job = further_job(checkout, grid, overrides, options.jobs)
            trial = further_job(checkout, search, overrides, options.jobs) if can_search(checkout) else job
            seconds["A further grid job"].append(job)
            seconds["A further search trial"].append(trial)

    print_row("", "Release", "Now", "Now / release", heading=True)
    for name in now:
        print_row(name, spread(release[name]), spread(now[name]), ratio(now[name], release[name], 2))
    print_row("First step / imports", *(ratio(each["First step"], imports, 2) for each in measured), "")
    print(f"\nImporting torch and Lightning takes {spread(imports)}.")
    for checkout in checkouts:
        if not can_search(checkout):
            print(f"The search of {checkout} is not installed, so its grid job stands in for its trial.")


if __name__ == "__main__":
    main()
