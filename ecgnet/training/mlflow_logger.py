"""MLflow refuses most punctuation in a key, and classes have names such as `~` and `ST+`."""

import hashlib
import posixpath
import re
import time
import unicodedata
from collections.abc import Mapping
from typing import Any

from lightning.pytorch.loggers import MLFlowLogger
from lightning.pytorch.utilities import rank_zero_only

from ecgnet.settings import flatten

_LONGEST_KEY = 250


class MLflow(MLFlowLogger):
    """Lightning's logger with the keys of `mlflow_key`. Lightning's own drops characters, and so merges classes."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        from mlflow.entities import Metric

        prefix = f"{self._prefix}{self.LOGGER_JOIN_CHAR}" if self._prefix else ""
        now_ms = int(time.time() * 1000)
        batch = [Metric(mlflow_key(prefix + name), float(value), now_ms, step or 0) for name, value in metrics.items()]
        self.experiment.log_batch(self.run_id, metrics=batch, **self._log_batch_kwargs)

    @rank_zero_only
    def log_hyperparams(self, params: Any) -> None:
        settings = flatten(params if isinstance(params, Mapping) else vars(params))
        super().log_hyperparams({mlflow_key(name): value for name, value in settings.items()})


def mlflow_key(name: str) -> str:
    """`name` if MLflow takes it. Otherwise its signs are spelled out, and a hash keeps it apart from every other.

    `val_f1/ST+` becomes `val_f1/ST plus sign HASH`.
    """
    is_plain_path = posixpath.normpath(name) == name and not name.startswith((".", "/"))
    if is_plain_path and len(name) <= _LONGEST_KEY and re.fullmatch(r"[\w./ -]+", name):
        return name
    group = re.match(r"(\w[\w.-]*/)?", name)[0]  # type: ignore[index]
    spelled = re.sub(r"[^\w. -]|^\.", lambda sign: f" {unicodedata.name(sign[0], '').lower()} ", name[len(group) :])
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return f"{(group + ' '.join(spelled.split()))[: _LONGEST_KEY - 9]} {digest}"
