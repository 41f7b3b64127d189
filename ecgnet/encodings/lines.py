"""Bresenham's lines for a whole batch at once."""

import torch
from torch import Tensor

from ecgnet.encodings.base import large_output

_AT_ONCE = 32  # pictures on a CPU, so that the lists of their pixels stay in its cache


def to_pixels(level: Tensor, size: int) -> Tensor:
    """Levels from 0 to 1 as whole pixels from 0 to `size - 1`."""
    return (level * (size - 1)).round()


def draw(rows: Tensor, columns: Tensor, height: int, width: int, count_visits: bool = False) -> Tensor:
    """Joins the points `(..., points)`, in whole pixels, into pictures `(..., height, width)`."""
    shape = rows.shape[:-1]
    points = torch.stack([rows, columns]).flatten(1, -2)  # (2, pictures, points)
    # A segment stops short of its end, where the next begins; the last point is a segment of its own.
    deltas = points.diff(dim=-1, append=points[..., -1:])
    lengths = deltas.abs().amax(0)
    lengths[:, -1] = 1
    flat = points.shape[1], height * width
    canvas = large_output(rows, *flat, zeroed=True)
    # Lengths that depend on the data would stall an accelerator, and cost a CPU nothing.
    if canvas is not None:
        for first in range(0, len(canvas), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            _draw_exact_lengths(canvas[some], points[:, some], deltas[:, some], lengths[some], width, count_visits)
    else:
        canvas = rows.new_zeros(flat)
        _draw_fixed_lengths(canvas, points, deltas, lengths, width, max(height, width))
        canvas = canvas if count_visits else canvas.clamp_max(1)
    return canvas.view(*shape, height, width)


def _segments(points: Tensor, deltas: Tensor, width: int) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Each `(pictures, points)`: a segment's first pixel, its strides along its longer and its shorter axis in a flat
    picture, and its extent on the shorter one.
    """
    strides = torch.stack([deltas[0].sign() * width, deltas[1].sign()])
    is_steep = deltas[0].abs() > deltas[1].abs()
    along, across = torch.where(is_steep, strides, strides.flip(0)).int()
    return points[0].int() * width + points[1].int(), along, across, deltas.abs().amin(0)


def _pixel(first: Tensor, along: Tensor, across: Tensor, extent: Tensor, length: Tensor, step: Tensor) -> Tensor:
    """Each step moves one pixel along a segment's longer axis, and its rounded share along the shorter one."""
    moved = extent.mul(step).div_(length).add_(0.5).int()
    return moved.mul_(across).add_(first).add_(step * along)


def _draw_exact_lengths(
    canvas: Tensor, points: Tensor, deltas: Tensor, lengths: Tensor, width: int, count_visits: bool
) -> None:
    first, *others = _segments(points, deltas, width)
    first = first + canvas.shape[1] * torch.arange(len(canvas), dtype=torch.int32)[:, None]
    counts = lengths.flatten().int()
    segment = torch.repeat_interleave(counts)

    def each_pixel(values: Tensor) -> Tensor:
        return values.flatten().index_select(0, segment)

    step = torch.arange(len(segment), dtype=torch.int32).sub_(each_pixel(counts.cumsum(0).int() - counts))
    pixel = _pixel(*map(each_pixel, (first, *others, lengths)), step=step).long()  # type: ignore[misc]
    if count_visits:
        canvas.view(-1).index_add_(0, pixel, canvas.new_ones(len(pixel)))
    else:
        canvas.view(-1).index_fill_(0, pixel, 1)


def _draw_fixed_lengths(
    canvas: Tensor, points: Tensor, deltas: Tensor, lengths: Tensor, width: int, longest: int
) -> None:
    first, along, across, extent = (values[..., None] for values in _segments(points, deltas, width))
    lengths = lengths[..., None]
    for start in range(0, longest, 32):  # in slices, to bound the memory
        step = torch.arange(start, start + 32, device=canvas.device, dtype=torch.int32)
        pixel = _pixel(first, along, across, extent, lengths.clamp_min(1), step.minimum(lengths.int()))
        canvas.scatter_add_(1, pixel.flatten(1).long(), (step < lengths).flatten(1).to(canvas.dtype))
