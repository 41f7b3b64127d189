import os
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from pydantic import Field

from ecgnet.data.corpus import Corpus
from ecgnet.data.splits import FOLDS
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Count, Index, Positive, Settings

INPUT_SETTINGS = ("kind", "window_s", "rr", "reference")  # a trained model fixes these


class DataSet(Settings):
    """The settings that every data set has. A subclass adds its own, and `load`."""

    name: str
    kind: Literal["record", "beat"] = "record"
    root: str | None = None
    mirror: str | None = None
    cache_dir: str | None = None
    fold: Annotated[int, Field(ge=0, lt=FOLDS)] = 0
    window_s: Positive | None = None
    batch_size: Annotated[int, Field(ge=2)] = 32
    sampling: Literal["natural", "sqrt", "balanced"] = "natural"
    epoch_size: Count | None = None
    train_on_val: bool = False
    shuffle_labels: bool = False
    workers: Index = 0

    @abstractmethod
    def load(self, preprocess: Preprocess) -> Corpus: ...

    def window(self, fs: float) -> int | None:
        return max(2, round(self.window_s * fs)) if self.window_s else None

    def cache(self) -> Path:
        chosen = self.cache_dir or os.environ.get("ECGNET_CACHE")
        return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("ecgnet") / "preprocessed"

    def folder(self, name: str) -> Path:
        shared = os.environ.get("ECGNET_DATA") or platformdirs.user_cache_path("ecgnet")
        return Path(self.root or Path(shared) / name).expanduser().resolve()

    def mirror_url(self) -> str | None:
        return self.mirror or os.environ.get("ECGNET_MIRROR")
