"""A config, checked and turned into objects before any data is read."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
import torch
from lightning import Trainer
from pydantic import Field
from torch.optim.lr_scheduler import ReduceLROnPlateau

from ecgnet import registry
from ecgnet.classifier import Blueprint, build_encoding, check_memory, check_pair
from ecgnet.data import DataSet, splits
from ecgnet.data.batches import Batches
from ecgnet.data.corpus import Corpus, Examples
from ecgnet.data.windows import LONGEST_WHOLE_S, TrainingCuts
from ecgnet.errors import EcgnetError, suggest
from ecgnet.models import Model
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Count, Settings, check_names, construct
from ecgnet.training import hardware, optimisation
from ecgnet.training.augment import Augment
from ecgnet.training.loss import Loss

Group = dict[str, Any]
_SET_BY_ECGNET = {
    "logger",
    "callbacks",
    "plugins",
    "enable_checkpointing",
    "use_distributed_sampler",
    "default_root_dir",
}


class Config(Settings):
    seed: Annotated[int, Field(ge=0, lt=2**32)]
    threads: Count | None
    compile: bool
    patience: Count | None
    keep: Literal["best", "last"] = "best"
    calibrate: bool
    init: str | None
    trust: bool
    loss: Group
    data: Group
    preprocess: Group
    augment: Group
    encoding: Group
    model: Group
    optimizer: Group
    scheduler: Group = Field(default_factory=dict)
    trainer: Group
    choices: Group


@dataclass(frozen=True)
class Recipe:
    config: Config
    data: DataSet
    preprocess: Preprocess
    augment: Augment
    loss: Loss
    device: torch.device

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Self:
        config = construct(Config, "", plain)
        preprocess = construct(Preprocess, "preprocess", config.preprocess)
        check_pair(build_encoding(config.encoding, preprocess.fs, trust=True), config.model, trust=True)
        family = registry.find(Model, "model", config.model["_target_"], trust=True)
        check_names(family, "model", config.model.keys() - {"_target_"}, ["input_shape", "n_classes", "n_side"])
        optimizer = optimisation.build_optimizer(config.optimizer, torch.nn.Linear(1, 1))
        plateau = isinstance(optimisation.build_scheduler(config.scheduler, optimizer, 100), ReduceLROnPlateau)
        data = registry.build(DataSet, "data", config.data, trust=True)  # type: ignore[type-abstract]
        needs = {"calibrate=false": config.calibrate, "patience=null": config.patience, "scheduler=none": plateau}
        if data.train_on_val and (fixes := [fix for fix, needed in needs.items() if needed]):
            raise EcgnetError(f"data.train_on_val=true leaves nothing to validate on. Add {' '.join(fixes)}.")
        known = inspect.signature(Trainer).parameters.keys() - _SET_BY_ECGNET
        for key in config.trainer.keys() - known:
            raise EcgnetError(f"trainer.{key} is not a setting. {suggest(key, known)}")
        return cls(
            config,
            data,
            preprocess,
            construct(Augment, "augment", config.augment),
            construct(Loss, "loss", config.loss),
            hardware.choose_device(config.trainer.get("accelerator", "auto")),
        )

    @property
    def scored_parts(self) -> tuple[str, ...]:
        return ("test",) if self.data.train_on_val else ("val", "test")

    def load_corpus(self) -> Corpus:
        corpus = self.data.load(self.preprocess)
        if self.data.train_on_val:
            corpus = corpus.without_validation()
        splits.check_split(corpus)
        notes = [*corpus.notes, *splits.check_classes(corpus, ["train", *self.scored_parts])]
        if self.data.shuffle_labels:
            notes.append("CONTROL: the training labels are shuffled.")
        return replace(corpus, notes=tuple(notes))

    def training_examples(self, corpus: Corpus) -> Examples:
        examples = corpus.parts["train"]
        examples = examples[(examples.stop > examples.start) & (examples.label < len(corpus.classes))]
        if self.data.shuffle_labels:
            return replace(examples, label=np.random.default_rng(self.config.seed).permutation(examples.label))
        return examples

    def training_cuts(self, examples: Examples, **placement: Any) -> TrainingCuts:
        data, fs = self.data, self.preprocess.fs
        cuts = TrainingCuts(examples, data.window(fs), fs, data.batch_size, data.sampling, data.epoch_size, **placement)
        return replace(cuts, stretch=self.augment.stretch, crop=round(self.augment.crop_s * fs), seed=self.config.seed)

    def blueprint(self, corpus: Corpus) -> Blueprint:
        examples, fs = self.training_examples(corpus), self.preprocess.fs
        window = self.data.window(fs)
        length = window or int(min(np.median(examples.stop - examples.start), LONGEST_WHOLE_S * fs))
        # A fixed draw from the training part, so that an estimate is the same for every seed.
        sample = next(iter(TrainingCuts(examples, length, fs, batch_size=256, epoch_size=256)))
        estimates = build_encoding(self.config.encoding, fs, True).estimate(Batches(corpus, examples)[sample]["signal"])
        blueprint = Blueprint(
            classes=list(corpus.classes),
            fs=fs,
            channels=corpus.channels,
            window=window,
            typical_length=length,
            n_side=examples.side.shape[1],
            both_polarities=self.augment.both_polarities,
            encoding=self.config.encoding | estimates,
            model=self.config.model,
        )
        check_memory(blueprint, self.data.batch_size, self.device)
        return blueprint
