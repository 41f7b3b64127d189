"""One run, from a config to a finished folder."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import torch

from ecgnet.classifier import Classifier
from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe
from ecgnet.evaluation import report
from ecgnet.evaluation.predictions import predict
from ecgnet.runs import checkpoint, environment
from ecgnet.runs.folder import FORMAT_VERSION, RunFolder
from ecgnet.training import fine_tuning, hardware
from ecgnet.training.callbacks import EpochEnd, Progress
from ecgnet.training.dashboard import Dashboard
from ecgnet.training.module import Training
from ecgnet.training.recipe import Recipe
from ecgnet.training.trainer import build_trainer


class Run:
    """Making one checks everything that can be checked, and writes nothing to the folder."""

    def __init__(self, config: Mapping[str, Any], folder: RunFolder, parallel_jobs: int | None = None) -> None:
        """`parallel_jobs` is None outside a sweep."""
        self.started, self.config, self.folder = time.perf_counter(), dict(config), folder
        self.recipe = recipe = Recipe.of(config)
        self.precision, self.why = hardware.choose_precision(
            recipe.config.trainer.get("precision", "auto"), recipe.device
        )
        validation = {"limit_val_batches": 0} if recipe.data.train_on_val else {}
        self.trainer = build_trainer(recipe.config.trainer | validation, self.precision)
        if parallel_jobs and self.trainer.world_size > 1:
            raise EcgnetError(
                "DDP cannot run under -m, since each process would repeat the whole sweep. Start each run on "
                "its own with hydra.run.dir=SWEEP/NAME, or give each job one device and add hydra/launcher=joblib."
            )
        hardware.use_threads(recipe.config.threads, (parallel_jobs or 1) * self.trainer.num_devices)
        self.corpus = recipe.load_corpus()
        blueprint = recipe.blueprint(self.corpus)
        torch.manual_seed(recipe.config.seed)
        classifier = Classifier(blueprint, trust=True)
        self.card = {
            "format_version": FORMAT_VERSION,
            "config": self.config,
            "blueprint": asdict(blueprint),
            "fingerprint": self.corpus.fingerprint(),
            "trained_on": {part: self.corpus.digests(part) for part in ("train", "val")},
        }
        self.module = Training(recipe, self.corpus, classifier, history=[])
        if recipe.config.init:
            self.card["trained_on"] = fine_tuning.start_from(recipe.config.init, classifier, self.corpus)
        elif not folder.last.exists():
            classifier.model.load_initial_weights()

    def finish(self, varied: Sequence[str] = ()) -> dict[str, Any] | None:
        """The metrics, on the process that writes. `varied` are the settings that the HParams tab shows."""
        if not self.trainer.is_global_zero:
            if not self._resume():
                self._fit(None)
            return None
        with self.folder.claim(self.config):
            if self.folder.has("metrics.json"):
                return self.folder.read("metrics.json")
            complete = self._resume()
            try:
                self.folder.set_status("running")
                self.folder.write("split.json", self.corpus.split())
                self._announce()
                dashboard = Dashboard(self.folder.path, self.config, varied, self.module.history, self.corpus.protocol)
                if not complete:
                    self._fit(dashboard)
                metrics = self._test(dashboard)
            except BaseException as error:
                interrupted = isinstance(error, KeyboardInterrupt)
                with contextlib.suppress(OSError):
                    self.folder.set_status(*(("interrupted",) if interrupted else ("failed", describe(error))))
                raise
            self.folder.set_status("finished")
            return metrics

    def _resume(self) -> bool:
        """Whether training has already reached its end."""
        if not self.folder.last.exists():
            return False
        card = checkpoint.load(self.folder.last).card
        if card["fingerprint"] != self.card["fingerprint"]:
            raise EcgnetError(
                f"The data has changed since the run in {self.folder.path} began. Restore it, or use another folder."
            )
        self.module.history += card["history"]
        return card["complete"]

    def _announce(self) -> None:
        sizes = ", ".join(f"{len(examples):,} {part}" for part, examples in self.corpus.parts.items())
        choices, classifier = self.recipe.config.choices, self.module.classifier
        say(f"Data: {self.corpus.protocol}; {sizes}")
        for note in self.corpus.notes:
            say(f"  {note}")
        weights = sum(parameter.numel() for parameter in classifier.parameters())
        say(f"Model: {choices.get('model')} on {choices.get('encoding')}, {weights:,} parameters")
        if estimates := self._estimates():
            say(f"  Estimated from the training data: {estimates}")
        devices = f"{self.trainer.world_size} × " * (self.trainer.world_size > 1) + self.recipe.device.type
        say(f"Device: {devices}, {torch.get_num_threads()} threads, precision {self.precision} ({self.why})")
        if self.module.history:
            say(f"Continuing after epoch {len(self.module.history)}")

    def _estimates(self) -> dict[str, Any]:
        used = self.module.classifier.blueprint.encoding
        return {key: value for key, value in used.items() if value != self.recipe.config.encoding.get(key)}

    def _fit(self, dashboard: Dashboard | None) -> None:
        trainer: Any = self.trainer
        trainer.callbacks.append(EpochEnd(self.folder, self.card, dashboard))
        if dashboard and self.recipe.config.trainer.get("enable_progress_bar", True):
            trainer.callbacks.append(Progress())
        try:
            trainer.fit(self.module, ckpt_path=self.folder.last if self.module.history else None, weights_only=True)
        except SystemExit as stop:  # how Lightning answers Ctrl-C and SIGTERM
            raise KeyboardInterrupt from stop

    def _test(self, dashboard: Dashboard) -> dict[str, Any]:
        """One process scores the best checkpoint, so each example counts once under DDP too."""
        history, trainer = self.module.history, self.trainer
        best = checkpoint.load(self.folder.best)
        classifier = best.classifier(trust=True).to(trainer.strategy.root_device)
        if self.recipe.config.calibrate and classifier.blueprint.temperature == 1:
            temperature = predict(classifier, self.corpus, "val", self.recipe.data.batch_size).best_temperature()
            classifier.blueprint = replace(classifier.blueprint, temperature=temperature)
            checkpoint.save_weights(best.file, classifier, best.card)
        result = report.assess(classifier, self.corpus, self.recipe.data.batch_size, self.recipe.scored_parts)
        dashboard.log_results(result, classifier)
        kept = self.module.kept_row()["epoch"]
        result.metrics.update(epochs=len(history), best_epoch=kept, estimated=self._estimates())
        result.metrics["hardware"].update(
            precision=self.precision,
            processes=trainer.world_size,
            peak_memory_gb=environment.peak_memory_gb(),
        )
        result.metrics["time"].update(
            training_s=sum(row["seconds"] for row in history),
            logging_s=dashboard.seconds,
            total_s=time.perf_counter() - self.started,
        )
        self.folder.write("history.json", {"format_version": FORMAT_VERSION, "epochs": history})
        result.write(self.folder)
        return result.metrics
