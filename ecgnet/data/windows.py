"""Which stretches of signal make up each batch."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ecgnet.data.examples import Examples

LONGEST_WHOLE_S = 120  # a longer record is read in windows of this length
_SHORT_LENGTHS = (1, 1, 4 / 3, 5 / 3)  # times the shortest
_SAMPLING_POWER = {"natural": 0, "sqrt": 0.5, "balanced": 1}


@dataclass(frozen=True)
class Cut:
    """One batch. The loader reads `loaded` samples, so that augmentation has room to crop `length`."""

    examples: np.ndarray
    starts: np.ndarray
    length: int
    loaded: int


def covering_starts(span: int, window: int, overlap: float = 0) -> np.ndarray:
    """The fewest evenly spaced windows that leave no sample out, and share at least `overlap` with the next."""
    if span <= window:
        return np.array([(span - window) // 2])
    steps = math.ceil((span - window) / max(1, window * (1 - overlap)))
    return np.linspace(0, span - window, steps + 1).round().astype(int)


def evaluation_cuts(
    examples: Examples, window: int | None, fs: float, batch_size: int, overlap: float = 0
) -> list[Cut]:
    """Only windows of equal length share a batch, so nothing is padded."""
    spans = examples.stop - examples.start
    cuts = []
    for span in sorted(set(spans[spans > 0].tolist())):
        length = window or min(span, round(LONGEST_WHOLE_S * fs))
        offsets = covering_starts(span, length, overlap)
        chosen = np.flatnonzero(spans == span)
        starts = (examples.start[chosen, None] + offsets).ravel()
        cuts.append(Cut(np.repeat(chosen, len(offsets)), starts, length, length))
    batches = []
    for length in sorted({cut.length for cut in cuts}):
        alike = [cut for cut in cuts if cut.length == length]
        owners, starts = (np.concatenate([getattr(cut, name) for cut in alike]) for name in ("examples", "starts"))
        for first in range(0, len(owners), batch_size):
            rows = slice(first, first + batch_size)
            batches.append(Cut(owners[rows], starts[rows], length, length))
    return batches


@dataclass
class TrainingCuts:
    """Plans an epoch's batches from the seed and the epoch alone, and divides them among the DDP processes."""

    examples: Examples
    window: int | None
    fs: float
    batch_size: int
    sampling: str = "natural"
    epoch_size: int | None = None
    stretch: float = 0
    crop: int = 0
    seed: int = 0
    epoch: Callable[[], int] = lambda: 0
    rank: int = 0
    processes: int = 1
    shortest: int = 0  # samples; if set, half the batches are crops of about this length

    def __len__(self) -> int:
        return max(1, (self.epoch_size or len(self.examples)) // (self.batch_size * self.processes))

    def __iter__(self) -> Iterator[Cut]:
        rng = np.random.default_rng([self.seed, self.epoch()])
        batches = len(self) * self.processes
        drawn = self._draw(batches * self.batch_size, rng)
        if self.window is None:
            spans = (self.examples.stop - self.examples.start)[drawn]
            drawn = drawn[np.argsort(spans * rng.uniform(1, 1.1, len(spans)))]
        cuts = [self._cut(batch, rng) for batch in rng.permutation(drawn.reshape(batches, -1))]
        yield from cuts[self.rank :: self.processes]

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Samples each class without replacement, and reshuffles it only once all its examples have been used."""
        labels, quotas = self._quotas(count)
        strata = self.examples.strata
        decks = [rng.permutation(np.flatnonzero(strata == label)) for label in labels]
        return rng.permutation(np.concatenate([np.resize(*dealt) for dealt in zip(decks, quotas, strict=True)]))

    def _quotas(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The labels, and how many of `count` examples each gets."""
        labels, sizes = np.unique(self.examples.strata, return_counts=True)
        shares = sizes ** (1.0 - _SAMPLING_POWER[self.sampling])
        return labels, np.diff(np.round(np.cumsum(shares) / shares.sum() * count), prepend=0).astype(int)

    def _cut(self, batch: np.ndarray, rng: np.random.Generator) -> Cut:
        spans = self.examples.stop[batch] - self.examples.start[batch]
        length = self.window or self._shared_length(int(spans.min()))
        if self.shortest and rng.random() < 0.5:
            length = min(length, round(self.shortest * rng.choice(_SHORT_LENGTHS)))
        margin = math.ceil((length * self.stretch + self.crop) / 2)
        slack = spans - length - 2 * margin
        offsets = np.where(slack > 0, rng.integers(0, slack.clip(0) + 1), slack // 2)
        return Cut(batch, self.examples.start[batch] + offsets, length, length + 2 * margin)

    def _shared_length(self, shortest: int) -> int:
        usable = max(2, int((min(shortest, LONGEST_WHOLE_S * self.fs) - self.crop) / (1 + self.stretch)))
        # Kernels are tuned once for each shape, so lengths are rounded to four values for each doubling.
        step = 1 << max(0, usable.bit_length() - 3)
        return usable // step * step
