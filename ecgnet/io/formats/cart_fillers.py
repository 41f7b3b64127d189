"""Removes what an ECG machine (a cart) stores among its samples that is no signal: calibration pulses, padding."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgnet.io.source import HIGHEST_FS, Lead, lead_of

PULSE_NOTE = "Cut the last second, which holds the cart's calibration pulse."
_PULSE_WITHIN_S = 1  # of the end
_PARTS_S = 0.03, 0.025, 0.08  # the level before an edge, the edge, and the level after; Philips' pulse lasts 0.2 s
_RIPPLE = 0.06  # of the pulse's height
_LOWEST = 0.1  # of the range of that second, which may also hold a beat


def without_calibration_pulse(leads: list[Lead]) -> list[Lead]:
    """The leads without their last second, if that holds a square pulse in most of those that are not flat there."""
    fs = leads[0].fs or 0
    last, length = round(_PULSE_WITHIN_S * fs), min(lead.length for lead in leads)
    if not 0 < last < length or fs > HIGHEST_FS:
        return leads
    ends = [end for lead in leads if np.ptp(end := lead.read(length - last, length)) > 0]
    if 2 * sum(_holds_pulse(end, fs) for end in ends) <= len(ends):
        return leads
    return [
        replace(lead_of(lead.name, lead.fs, lead.read(0, length - last), lead.unit), notes=(PULSE_NOTE,), original=lead)
        for lead in leads
    ]


def _holds_pulse(samples: np.ndarray, fs: float) -> bool:
    """Whether a level line jumps to another level and stays there, as no heartbeat does."""
    before, edge, after = (max(2, round(seconds * fs)) for seconds in _PARTS_S)
    if len(samples) < before + edge + after:
        return False
    windows = sliding_window_view(samples, before + edge + after)
    first, second = windows[:, :before], windows[:, -after:]
    heights = np.abs(second.mean(axis=1) - first.mean(axis=1))
    ripples = np.maximum(np.ptp(first, axis=1), np.ptp(second, axis=1))
    return bool(((ripples <= _RIPPLE * heights) & (heights > _LOWEST * np.ptp(samples))).any())


def without_false_gaps(lead: Lead, padding: float) -> Lead:
    """DICOM names a `padding` value, and each sample that has it was read as missing.

    They get their value back if it is zero, or another that the signal passes through.
    """
    samples = lead.read(0, lead.length)
    is_padding = np.isnan(samples)
    if not is_padding.any() or not (padding == 0 or np.fmin.reduce(samples) < padding < np.fmax.reduce(samples)):
        return lead
    return replace(lead_of(lead.name, lead.fs, np.where(is_padding, padding, samples), lead.unit), original=lead)
