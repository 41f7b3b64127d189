"""ISHNE Holter files, which are long and so are read in pieces."""

import functools
import struct
from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.reading import readable_as, with_notes
from ecgnet.io.source import Lead, distinct
from ecgnet.signal.lead_names import TWELVE

_HEADER_BYTES = 522
_NAMES = dict(enumerate(["X", "Y", "Z", *TWELVE, "ES", "AS", "AI"], 2))
_LEAD_FAULT = -32768


def recognises(head: bytes) -> bool:
    return head.startswith(b"ISHNE1.0")


def read(path: Path) -> list[Lead]:
    """In microvolts, where the header gives a lead's resolution."""
    with readable_as("ISHNE", path), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        comment_bytes, claimed, _, offset = struct.unpack_from("<4i", header, 10)
        (count,), (fs,) = struct.unpack_from("<h", header, 156), struct.unpack_from("<h", header, 272)
        codes, nanovolts = struct.unpack_from("<12h", header, 158), struct.unpack_from("<12h", header, 206)
        offset = max(offset, _HEADER_BYTES + max(0, comment_bytes))
        if not 1 <= count <= 12:
            raise EcgnetError(f"{path} claims {count} leads, and ISHNE allows 1 to 12. Export it again.")
        length = (path.stat().st_size - offset) // (2 * count)
        frames = np.memmap(file, "<i2", "r", offset, (length, count))

    def samples(lead: int, start: int, stop: int) -> np.ndarray:
        counts = frames[start:stop, lead]
        return np.where(counts == _LEAD_FAULT, np.nan, counts * (nanovolts[lead] / 1000 if nanovolts[lead] > 0 else 1))

    names = distinct([_NAMES.get(code, f"ECG{number}") for number, code in enumerate(codes[:count], 1)])
    leads = [
        Lead(name, float(fs) or None, length, functools.partial(samples, lead), "uV" if nanovolts[lead] > 0 else None)
        for lead, name in enumerate(names)
    ]
    # Recorders differ in whether they count the samples of one lead or of all, and some claim a full day.
    if claimed > length and claimed != length * count:
        return with_notes(leads, [f"The file holds {length:,} samples a lead, and its header claims {claimed:,}."])
    return leads
