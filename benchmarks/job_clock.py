"""The callback through which `job_overhead.py` learns when a job trains. It runs under any release."""

import time
from typing import Any

from lightning import Callback


class Clock(Callback):
    """Appends a line to `file` for each job, with the times at which its training began and ended."""

    def __init__(self, file: str) -> None:
        self.file, self.began = file, 0.0

    def on_train_batch_start(self, *_: Any) -> None:
        self.began = self.began or time.time()

    def on_train_end(self, *_: Any) -> None:
        if self.began:
            with open(self.file, "a", encoding="utf-8") as lines:
                print(self.began, time.time(), file=lines)
        self.began = 0.0

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()  # as when a trial is pruned
