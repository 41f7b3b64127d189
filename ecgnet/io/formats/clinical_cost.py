"""Charges a clinical file's memory cost to its budget, before ecgdatakit builds all of it in memory."""

import base64
import io
import re
import struct
from pathlib import Path

from ecgnet.io.budget import OBJECT, SAMPLE, budget_of
from ecgnet.io.formats.archives import inflate

_WRITTEN_NUMBER = 24  # the cost of a sample as text, which becomes a string first
_DICOM_ITEM = 4 * OBJECT
_ITEM_GROUP, _CHANNEL_COUNT, _WAVEFORM_DATA = 0xFFFE, (0x003A, 0x0005), (0x5400, 0x1010)
_UNDEFINED_LENGTH = 0xFFFFFFFF
_LONG_VRS = {b"OB", b"OD", b"OF", b"OL", b"OV", b"OW", b"SQ", b"SV", b"UC", b"UN", b"UR", b"UT", b"UV"}
_LZW_BITS, _LZW_END = 10, 1023


def spend_on_xml(path: Path) -> None:
    """By its elements, its attributes and its written numbers. Without NULs, UTF-16 is counted like ASCII."""
    budget, content = budget_of(path), path.read_bytes()
    markup = content.replace(b"\0", b"")
    elements = markup.count(b"<") - markup.count(b"</")
    attributes = markup.count(b'="') + markup.count(b"='")
    budget.spend(2 * len(content) + elements * OBJECT + attributes * OBJECT // 4, "XML elements")
    budget.spend(_WRITTEN_NUMBER * sum(map(markup.count, (b" ", b"\t", b"\n", b"\r"))), "samples")
    # A namespace, or the default of an attribute, is copied into every element.
    copied = max(
        (len(found[0]) for found in re.finditer(rb"""xmlns[\w:\s]{0,99}=\s*("[^"]*|'[^']*)""", markup)), default=0
    )
    if (start := markup.find(b"<!ATTLIST")) >= 0:
        copied += markup.rfind(b"]") - start
    budget.spend((elements + attributes) * copied, "XML elements")
    if b"<restingecgdata" in markup[:4096]:
        _spend_on_philips(path, content)


def _spend_on_philips(path: Path, content: bytes) -> None:
    from ecgdatakit.parsing.helpers.xml import parse_xml_root

    budget = budget_of(path)
    for element in parse_xml_root(content).iter():
        if element.tag in ("numberchannelsallocated", "numberchannelsvalid"):
            budget.spend(_as_count(element.text) * OBJECT, "channels")
        elif element.tag == "parsedwaveforms":
            text = "".join([element.text or "", *(child.tail or "" for child in element)])
            budget.spend(len(element.get("leadlabels", "").split()) * OBJECT, "channels")
            method = element.get("compression") or element.get("compressmethod", "")
            is_off = element.get("compressflag", "").strip().lower() in ("false", "no", "f", "0")
            if method.strip().upper() == "XLI" and not is_off:
                _spend_on_xli(path, base64.b64decode(text))


def _as_count(text: str | None) -> int:
    try:
        return int(float(text or 0))
    except (ValueError, OverflowError):
        return 0


def _spend_on_xli(path: Path, packed: bytes) -> None:
    """XLI has a chunk of LZW codes for each lead. The lengths of their strings give its size without unpacking it."""
    budget, stream = budget_of(path), io.BytesIO(packed)
    while header := stream.read(8):
        chunk = stream.read(int.from_bytes(header[:4], "little"))
        budget.spend(100 * OBJECT + 2 * SAMPLE * len(chunk), "XLI data")
        lengths, next_code, previous, total = dict.fromkeys(range(256), 1), 256, 0, 0
        for bit in range(0, 8 * len(chunk) - _LZW_BITS + 1, _LZW_BITS):
            code = int.from_bytes(chunk[bit // 8 : bit // 8 + 2]) >> (6 - bit % 8) & _LZW_END
            if code == _LZW_END:
                break
            length = lengths.setdefault(code, previous + 1)
            if previous and next_code < _LZW_END:
                lengths[next_code], next_code = previous + 1, next_code + 1
            previous, total = length, total + length
        budget.spend(2 * SAMPLE * total, "XLI data")


def spend_on_dicom(path: Path) -> None:
    """Walks all elements, into every sequence, of the file's header and of its data set, which may be deflated."""
    content = path.read_bytes()
    body, syntax = _walk_dicom(path, content, 132, "<", is_header=True)
    if syntax == b"1.2.840.10008.1.2.1.99":
        content, body = inflate(path, content[body:], raw=True), 0
    _walk_dicom(path, content, body, ">" if syntax == b"1.2.840.10008.1.2.2" else "<")


def _walk_dicom(path: Path, content: bytes, place: int, order: str, is_header: bool = False) -> tuple[int, bytes]:
    """Gives the place at which it stopped, and the transfer syntax if it met one."""
    budget, syntax = budget_of(path), b""
    item_tag = struct.pack(f"{order}2H", _ITEM_GROUP, 0xE000)
    is_explicit = bool(re.fullmatch(rb"[A-Z]{2}", content[place + 4 : place + 6]))
    while place + 8 <= len(content):
        group, number, length = struct.unpack_from(f"{order}2HI", content, place)
        if is_header and group != 2:
            break
        vr, place = content[place + 4 : place + 6], place + 8
        if group == _ITEM_GROUP:  # An item's elements follow its tag, and its end is a tag alone.
            budget.spend(_DICOM_ITEM if number == 0xE000 else OBJECT // 4, "DICOM items")
            continue
        budget.spend(OBJECT // 2, "DICOM elements")
        if is_explicit and vr in _LONG_VRS:
            (length,), place = struct.unpack_from(f"{order}I", content, place), place + 4
        elif is_explicit and vr.isalpha() and vr.isupper():
            length = length >> 16 if order == "<" else length & 0xFFFF
        if (group, number) == _WAVEFORM_DATA:
            budget.spend(min(length, len(content)) * SAMPLE, "samples")
        elif length == _UNDEFINED_LENGTH or vr == b"SQ" or (length and content.startswith(item_tag, place)):
            continue
        elif (group, number) == _CHANNEL_COUNT and length:
            budget.spend(struct.unpack_from(f"{order}H", content, place)[0] * _DICOM_ITEM, "channels")
        elif (group, number) == (2, 0x10):
            syntax = content[place : place + length].strip(b"\0 ")
        elif vr not in (b"OB", b"OW"):  # Backslashes part an element's values, each of which becomes an object.
            budget.spend(content.count(b"\\", place, place + length) * OBJECT // 4, "DICOM elements")
        place += length
    budget.spend(place - len(content), "DICOM elements")  # pydicom makes room for all that the last one declares.
    return place, syntax


def spend_on_scp(path: Path) -> None:
    """A sample may take one bit, and the reference beat is added to each lead at each QRS complex."""
    budget, content = budget_of(path), path.read_bytes()
    budget.spend(len(content) * 16 * SAMPLE, "samples")
    table = content[22 : 6 + int.from_bytes(content[10:14], "little")]
    pointers = struct.iter_unpack("<H2I", table[: len(table) // 10 * 10])
    bodies = {number: content[place + 15 : place + 21] for number, length, place in pointers if length}
    leads = int.from_bytes(bodies.get(3, b"")[:1])
    budget.spend(leads * int.from_bytes(bodies.get(4, b"")[4:], "little") * OBJECT, "QRS complexes")
