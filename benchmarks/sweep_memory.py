"""The resident memory of a sweep's process after each of 20 jobs, over folds and seeds. Arguments are overrides."""

import sys
import tempfile
from typing import Any

import psutil
from hydra.experimental.callback import Callback
from timing import print_row

from ecgnet.cli.main import run

RESIDENT_MB: list[float] = []


class Watch(Callback):
    def on_job_end(self, *_: Any, **__: Any) -> None:
        RESIDENT_MB.append(psutil.Process().memory_info().rss / 1e6)


def main() -> None:
    jobs = ["-m", "data=physionet2017", "data.fold=0,1,2,3,4", "seed=0,1,2,3", "trainer.max_epochs=1"]
    with tempfile.TemporaryDirectory() as folder:
        watch = "+hydra.callbacks.watch._target_=__main__.Watch"
        run("train", [*jobs, *sys.argv[1:], watch, f"hydra.sweep.dir={folder}"])
    print_row("After job", *range(1, len(RESIDENT_MB) + 1), heading=True)
    print_row("MB", *(f"{size:,.0f}" for size in RESIDENT_MB))


if __name__ == "__main__":
    main()
