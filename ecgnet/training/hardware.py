"""How the jobs on one machine share its cores and GPUs."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

import torch
from filelock import FileLock, Timeout

_ALL_THREADS = torch.get_num_threads()


def use_threads(asked: int | None, sharers: int = 1) -> None:
    """Sets torch's number of threads. By default the cores are divided among the processes that share them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    torch.set_num_threads(asked or max(1, min(_ALL_THREADS, cores // sharers)))


@contextlib.contextmanager
def own_gpu(sweep: Path, parallel_jobs: int) -> Iterator[int | None]:
    """The index of the CUDA device for one job of a sweep, or None if there is nothing to deal out.

    Each running job holds the first free place, and the places go round the devices. Jobs end in any order, so a job's
    number would not tell which device is idle.
    """
    gpus = torch.cuda.device_count()
    if parallel_jobs < 2 or gpus < 2:
        yield None
        return
    for place in itertools.count():
        lock = FileLock(sweep / f".place-{place}.lock")
        with contextlib.suppress(Timeout):
            lock.acquire(blocking=False)
            break
    try:
        yield place % gpus
    finally:
        lock.release()
