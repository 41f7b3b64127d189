"""The released TensorBoard writer, whose steps are epochs. Runs use `ecgnet.training.loggers` and not this."""

import contextlib
import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from torch.utils.tensorboard import summary

from ecgnet._compat.events import EventFile
from ecgnet.classifier import Classifier
from ecgnet.drawing import as_png
from ecgnet.evaluation.insight import insight_figures
from ecgnet.evaluation.report import Report
from ecgnet.settings import flatten

_ALWAYS_SHOWN = ("data", "model", "encoding", "seed")
_FINAL = (("val", "score"), ("test", "score"), ("test", "macro_f1"), ("test", "accuracy"))
_CURVES = {
    "train_loss": "train/loss",
    "lr": "train/learning_rate",
    "examples_per_s": "train/examples_per_s",
    "val_loss": "val/loss",
    "val_score": "val/score",
}


class Dashboard:
    """Writes a run's history and results to an event file."""

    def __init__(
        self,
        folder: Path,
        config: Mapping[str, Any],
        varied: Sequence[str],
        history: Sequence[dict[str, Any]],
        protocol: str,
    ) -> None:
        """A resumed run's history is written again, so its curves have no gap and no doubled point."""
        self.seconds, self.epoch = 0.0, 0
        with self._timed():
            self.events = EventFile(folder)
            known = flatten(config) | config["choices"]
            shown = {key: _plain(known.get(key)) for key in dict.fromkeys([*varied, *_ALWAYS_SHOWN])}
            names = dict.fromkeys(f"final/{part}_{name}" for part, name in _FINAL)
            experiment, start, self._session_end = summary.hparams(shown | {"protocol": protocol}, names)
            self.events.add(experiment)
            self.events.add(start)
            text = yaml.safe_dump({"protocol": protocol, **config}, sort_keys=False, allow_unicode=True)
            self.events.add(summary.text("config", textwrap.indent(text, "    ")))  # indented, it stays text
        for row in history:
            self.log_epoch(row)

    def log_epoch(self, row: Mapping[str, Any]) -> None:
        with self._timed():
            self.epoch = row["epoch"]
            f1 = {f"val_f1/{name}": value for name, value in row.get("val_f1", {}).items()}
            self.events.scalars({tag: row.get(key) for key, tag in _CURVES.items()} | f1, self.epoch)

    def log_results(self, report: Report, classifier: Classifier) -> None:
        with self._timed():
            final = {f"final/{part}_{name}": report.metrics.get(part, {}).get(name) for part, name in _FINAL}
            self.events.scalars(final, self.epoch)
            for name, png in report.pictures.items():
                self.events.picture(f"test/{name}", png, self.epoch)
            for name, (probability, truth) in report.predictions["test"].one_against_rest().items():
                self.events.add(summary.pr_curve(f"test_pr/{name}", truth.numpy(), probability.numpy()), self.epoch)
            if "val" in report.predictions:
                for tag, figure in insight_figures(classifier, report.predictions["val"]):
                    self.events.picture(tag, as_png(figure), self.epoch)
            self.events.add(self._session_end)

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - started


def _plain(value: Any) -> bool | int | float | str:
    return value if isinstance(value, bool | int | float | str) else str(value)
