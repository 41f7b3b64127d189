"""The released interface to `BorrowedNoise` and `IrregularRr` of `ecgnet.beats`."""

from torch import Tensor, nn

from ecgnet.augment import Augment
from ecgnet.beats.augment import beat_augmentations
from ecgnet.data.corpus import Corpus


class BeatAugment(nn.Module):
    """Applies `settings.borrowed_noise` and `settings.irregular_rr` to signals and their side features."""

    def __init__(self, settings: Augment, corpus: Corpus, rr: str) -> None:
        super().__init__()
        only = Augment(borrowed_noise=settings.borrowed_noise, irregular_rr=settings.irregular_rr)
        self.leads = corpus.store.leads
        steps = beat_augmentations(only, corpus.classes, corpus.store.fs, rr, corpus.reference != "none")
        self.steps = nn.Sequential(*steps)

    def forward(self, x: Tensor, side: Tensor, label: Tensor) -> tuple[Tensor, Tensor]:
        # Of the median beat, these steps read the number of leads alone.
        batch = self.steps({"signal": x, "side": side, "label": label, "median": x[:, -self.leads :]})
        return batch["signal"], batch["side"]
