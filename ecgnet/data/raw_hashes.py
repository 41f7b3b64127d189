"""Hashes by which a raw recording is known again, whichever of its leads a run takes and however it filters them."""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ecgnet.io.source import Lead

_EXCERPTS, _EXCERPT_SAMPLES = 8, 4096  # of a long lead
_FEWEST_TURNS, _FEWEST_LEVELS = 20, 16  # Less could be a marker or a calibration pulse, which strangers share.
_MOST_COPIES = 3
_LONGEST = 10**6  # samples in a lead that is read whole for its digest


def signal_digest(signal: np.ndarray) -> str:
    """A hash of exactly these samples."""
    return hashlib.sha256(signal.astype("<f4").tobytes()).hexdigest()[:20]


def lead_hashes(leads: Iterable[Lead]) -> list[str]:
    """For each lead that has enough detail, a hash of where it rises and falls.

    Its unit, offset and polarity make no difference.
    """
    hashes = []
    for lead in leads:
        samples = _excerpts(lead)
        rises, falls = samples[1:] > samples[:-1], samples[1:] < samples[:-1]
        steps = rises.view(np.int8) - falls.view(np.int8)
        moves = steps[rises | falls]
        if np.count_nonzero(moves[1:] != moves[:-1]) >= _FEWEST_TURNS and _levels(samples) >= _FEWEST_LEVELS:
            hashes.append(hashlib.sha256((steps * moves[0]).tobytes()).hexdigest()[:14])
    return list(dict.fromkeys(hashes))


def lead_digests(leads: Iterable[Lead]) -> list[str]:
    """The `signal_digest` of each lead alone, which is how version 0.1 knew a file when it trained on that lead."""
    return [signal_digest(np.asarray(lead.read(0, lead.length), float)) for lead in leads if lead.length <= _LONGEST]


def without_common(hashes: Sequence[Sequence[str]], digests: Sequence[str]) -> list[list[str]]:
    """Each record's `hashes`, without those of a channel that many different records have, such as a test tone."""
    # Counting first spares a set for each hash, of which a large source has millions.
    counts = Counter(value for each in hashes for value in each)
    owners = defaultdict(set)
    for each, digest in zip(hashes, digests, strict=True):
        for value in each:
            if counts[value] > _MOST_COPIES:
                owners[value].add(digest)
    common = {value for value, records in owners.items() if len(records) > _MOST_COPIES}
    return [[value for value in each if value not in common] for each in hashes]


def _levels(samples: np.ndarray) -> int:
    """How many different values there are, with NaN as one. `np.unique` takes several times as long."""
    ordered = np.sort(samples)
    return 1 + int(np.count_nonzero(ordered[1:] > ordered[:-1])) + math.isnan(ordered[-1])


def _excerpts(lead: Lead) -> np.ndarray:
    if lead.length <= _EXCERPTS * _EXCERPT_SAMPLES:
        return np.asarray(lead.read(0, lead.length), float)
    starts = np.linspace(0, lead.length - _EXCERPT_SAMPLES, _EXCERPTS, dtype=int).tolist()
    return np.concatenate([np.asarray(lead.read(start, start + _EXCERPT_SAMPLES), float) for start in starts])
