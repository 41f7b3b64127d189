"""Augmentations that change what a record's label means. They go by the class names of PhysioNet 2017.

Each gives some examples an `alternative` label, which counts as right too with `alternative_weight` from 0 to 1.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.augment.base import Batch, uniform

_LOOKS_NORMAL = 0.6  # the share of `other` records in which a very short crop shows nothing
_NEARLY_WHOLE = 0.8  # of a record
_EITHER = 0.95


class CropMayBeNormal(nn.Module):
    """Accepts `normal` for a crop of an `other` record. The shorter the crop, the more weight that answer gets.

    The beat that made the record abnormal may lie outside the crop. AF and noise last throughout a record, so their
    crops keep their label.
    """

    def __init__(self, classes: Sequence[str]) -> None:
        super().__init__()
        self.normal, self.other = classes.index("normal"), classes.index("other")

    def forward(self, batch: Batch) -> Batch:
        label, unseen = batch["label"], (1 - batch["coverage"] / _NEARLY_WHOLE).clamp_min(0)
        weight = _LOOKS_NORMAL * unseen * (label == self.other)
        return batch | {"alternative": torch.full_like(label, self.normal), "alternative_weight": weight}


class PrematureBeats(nn.Module):
    """With probability `p`, makes some beats of a `normal` record come early, by shortening the quiet time before them.

    The record is then as irregular as AF but keeps its P waves, as with premature atrial beats. The loss accepts
    `other` or `normal` for it, so the model learns that irregular timing alone is not AF.
    """

    def __init__(self, fs: float, p: float, classes: Sequence[str]) -> None:
        super().__init__()
        self.fs, self.p = fs, p
        self.normal, self.other = classes.index("normal"), classes.index("other")

    def forward(self, batch: Batch) -> Batch:
        x, label = batch["signal"], batch["label"]
        # A fixed number of rows is processed, since boolean indexing would force a GPU sync.
        chosen = (label == self.normal) & (torch.rand(len(x), device=x.device) < self.p)
        rows = chosen.float().topk(min(len(x), 2 + round(self.p * len(x)))).indices
        chosen = chosen & torch.zeros_like(chosen).index_fill(0, rows, True)
        signal = x.index_copy(0, rows, torch.where(chosen[rows, None, None], self._retimed(x[rows]), x[rows]))
        weight = batch.get("alternative_weight", torch.zeros(len(x), device=x.device))
        return batch | {
            "signal": signal,
            "label": label.masked_fill(chosen, self.other),
            "alternative": torch.full_like(label, self.normal),
            "alternative_weight": weight.masked_fill(chosen, _EITHER),
        }

    def _retimed(self, x: Tensor) -> Tensor:
        """`(batch, channels, time)` with 8 to 45% of its RR intervals shortened by 15 to 47%."""
        length = x.shape[-1]
        time = torch.arange(length, device=x.device, dtype=torch.float32)
        is_peak = self._peaks(x[:, :1])
        last = (is_peak * time).cummax(-1).values  # (batch, 1, time), like all that follow
        following = torch.where(is_peak, time, length).flip(-1).cummin(-1).values.flip(-1)
        interval = (following - last).clamp_min(1)
        is_early, earliness = (torch.rand_like(last).gather(-1, last.long()) for _ in range(2))  # one draw an interval

        # The shortened time lies between the top of the T wave, which moves with the heart rate, and the next P wave.
        begins = last + self.fs * (0.05 + 0.22 * (interval / self.fs).sqrt())
        ends = following - self.fs * uniform(x, 0.08, 0.2)
        rest = (ends - begins).clamp_min(1)
        removed = torch.minimum(interval * (uniform(x, 0.15, 0.35) + 0.12 * earliness), 0.8 * rest)
        shortened = (is_early < uniform(x, 0.08, 0.45)) & (time > begins) & (time < ends)
        new_time = torch.where(shortened, 1 - removed / rest, 1).cumsum(-1)
        new_time = new_time / new_time[..., -1:] * (length - 1)  # The record keeps its length.

        right = torch.searchsorted(new_time, time.expand_as(new_time).contiguous()).clamp(1, length - 1)
        before, after = new_time.gather(-1, right - 1), new_time.gather(-1, right)
        share, right = ((time - before) / (after - before)).clamp(0, 1), right.expand_as(x)
        return x.gather(-1, right - 1).lerp(x.gather(-1, right), share)

    def _peaks(self, lead: Tensor) -> Tensor:
        """A simple R-peak mask: where the slope is large, and the largest within 0.35 s. It suffices for normal ECG."""
        slope = self._pooled(functional.avg_pool1d, lead.diff(prepend=lead[..., :1]).abs(), 0.03)
        usual = slope.unfold(-1, min(slope.shape[-1], round(2 * self.fs)), round(self.fs)).amax(-1)
        usual = usual.sort(-1).values[..., usual.shape[-1] // 2, None]
        return (slope == self._pooled(functional.max_pool1d, slope, 0.35)) & (slope > 0.4 * usual)

    def _pooled(self, pool: Callable[..., Tensor], x: Tensor, reach_s: float) -> Tensor:
        reach = max(1, round(reach_s * self.fs))
        return pool(x, 2 * reach + 1, 1, reach)
