"""The formats of hospital carts, which ecgdatakit reads: HL7 aECG, GE MUSE XML, SCP-ECG, DICOM and a few more."""

import re
import warnings
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import one_budget
from ecgnet.io.formats import clinical_cost
from ecgnet.io.formats.cart_fillers import without_calibration_pulse, without_false_gaps
from ecgnet.io.reading import import_extra, readable_as, with_notes
from ecgnet.io.source import Lead, lead_of
from ecgnet.io.text import encoding_of
from ecgnet.signal.voltage import millivolts_in

_XML_ROOTS = {
    "AnnotatedECG": "HL7 aECG",
    "RestingECG": "GE MUSE XML",
    "restingecgdata": "Philips XML",
}
# Other makers call their root ECG too.
_MORTARA = re.compile(r"(<[?!][^>]*>\s*)*<ECG[\s>].*?(ACQUISITION_TIME|<CHANNEL\s[^>]*UNITS_PER_MV|Mortara)", re.DOTALL)
_LARGEST_BYTES = 10**9


def kind(head: bytes) -> str | None:
    """The name of the format that a file begins like."""
    if head[128:132] == b"DICM":
        return "DICOM"
    if head[8:10] == b"\0\0" and head[22:24] == b"\0\0" and head[28:32] == b"\7\0\0\0":  # its table of sections
        return "SCP-ECG"
    text = _markup(head)
    if _MORTARA.match(text):
        return "Mortara XML"
    return next((name for root, name in _XML_ROOTS.items() if re.search(rf"<(\w+:)?{root}[\s>]", text)), None)


def recognises(head: bytes) -> bool:
    return kind(head) is not None


def is_markup(head: bytes) -> bool:
    """Whether a file is XML of any kind."""
    return bool(_markup(head))


def refuse_markup(path: Path) -> list[Lead]:
    """For XML that is in none of the formats."""
    _refuse_entities(path)
    raise EcgnetError(
        f"{path} is XML, but not {', '.join(_XML_ROOTS.values())} or Mortara XML. "
        "Export it as one of these, or as CSV or EDF."
    )


def read(path: Path) -> list[Lead]:
    """The rhythm strips, without the median beats. Nothing about the patient is taken."""
    from ecgdatakit import ChecksumWarning, FileParser, UnsupportedFormatError

    with path.open("rb") as file:
        name = kind(file.read(1 << 16)) or "ECG"
    if path.stat().st_size > _LARGEST_BYTES:
        raise EcgnetError(f"{path} is over 1 GB, the limit for {name}. Export it as EDF or ISHNE.")
    with one_budget(path), readable_as(name, path):
        paddings = _check_dicom(path) if name == "DICOM" else {}
        if name == "SCP-ECG":
            clinical_cost.spend_on_scp(path)
        elif name != "DICOM":
            _refuse_entities(path)
            clinical_cost.spend_on_xml(path)
    # The library's warnings may quote the file, so none is passed on as it is.
    with readable_as(name, path), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            record = FileParser.parse(path, units="mV")
        except UnsupportedFormatError as error:
            raise EcgnetError(f"{path} is a kind of {name} that cannot be read. Export it as EDF or CSV.") from error
    leads = [_lead(strip, paddings.get(len(strip.samples))) for strip in record.leads if len(strip.samples)]
    if not leads:
        raise EcgnetError(f"{path} holds no rhythm strip. Export it again, with its waveforms.")
    leads = without_calibration_pulse(leads)  # Philips' files keep it when they are converted to another format.
    if any(issubclass(warning.category, ChecksumWarning) for warning in caught):
        return with_notes(leads, ["The file does not match its own checksum, so it was edited or is damaged."])
    return leads


def _lead(strip: Any, padding: int | None) -> Lead:
    """From one of the library's leads, and the stored number that DICOM calls padding."""
    lead = lead_of(strip.label, float(strip.sampling_rate) or None, strip.samples, strip.units or None)
    if padding is None:
        return lead
    value = (padding * strip.resolution + strip.offset) * (millivolts_in(strip.resolution_unit) or 1)
    return without_false_gaps(lead, value)


def _markup(head: bytes) -> str:
    if b"<" not in head[:200]:
        return ""
    text = head.decode(encoding_of(head), errors="replace").lstrip("\ufeff \t\r\n")
    return text if re.match(r"<[?!]|<[\w:]+[\s>].*</|<[\w:]+\s+[\w:]+=", text, re.DOTALL) else ""


def _refuse_entities(path: Path) -> None:
    """For a clear message. The library's parser refuses them too, wherever they stand."""
    with path.open("rb") as file:
        if "<!ENTITY" in _markup(file.read(1 << 20)):
            raise EcgnetError(
                f"{path} declares XML entities, which can expand without end or read other files. "
                "Export it again, or remove its DOCTYPE."
            )


def _check_dicom(path: Path) -> dict[int, int]:
    """Gives the padding value of each waveform that has one, by its number of samples."""
    pydicom = import_extra("pydicom", "dicom", "DICOM", path)
    clinical_cost.spend_on_dicom(path)
    with warnings.catch_warnings(action="ignore"):
        dataset, paddings = pydicom.dcmread(path, defer_size=1024), dict[int, int]()
        if "WaveformSequence" not in dataset:
            raise EcgnetError(f"{path} is DICOM, but holds no waveform. Export the ECG itself, not a picture or a PDF.")
        for group in dataset.WaveformSequence:
            stored, form = group.get("WaveformPaddingValue"), group.get("WaveformSampleInterpretation") or "SS"
            if isinstance(stored, bytes) and stored and form not in ("MB", "AB"):  # Those two are for sound.
                number = stored[: group.WaveformBitsAllocated // 8]
                padding = int.from_bytes(
                    number, "little" if dataset.original_encoding[1] else "big", signed=form[0] == "S"
                )
                paddings.setdefault(group.NumberOfWaveformSamples, padding)
    return paddings
