"""Units of voltage and time, as headings and headers spell them."""

import re

from ecgnet.signal.voltage import millivolts_in

_OTHER_SPELLINGS = {"мв": "mV", "мкв": "µV", "mikrovolt": "µV", "uvolt": "uV", "μvolt": "µV", "mvolt": "mV"}
_SECONDS_PER = {
    r"ms|msecs?|millis|milli-?se[ckg]\w*|мс|毫秒|ミリ秒": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros|mi[ck]ro-?se[ckg]\w*|мкс|微秒": 1e-6,
    r"ns|nsecs?|nanos|nano-?se[ckg]\w*": 1e-9,
    r"s|se[ckg]s?|second[eis]?s?|sekunden?|segundos?|с|сек|秒": 1.0,
    r"mins?|minute[ns]?|мин": 60.0,
    r"hrs?|hours?": 3600.0,
}
TIME_UNIT = "|".join(_SECONDS_PER)
_OTHER = (
    r"adu|adc|lsb|a\.?u\.?|nu|counts?|no_units?|none|n/a|-|%|mmhg|cmh2o|[hk]?pa|bpm|k?hz|m?g|k?ohms?|(deg|°) ?[cf]"
    r"|\w+/\(?\w[\w^²]*\)?|[hms:.]{4,}( [dmy/.-]+)?"
)
_UNIT = re.compile(rf"([\d.,e-]+ ?)?({TIME_UNIT})|{_OTHER}", re.IGNORECASE)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit alone, with or without brackets."""
    return bool(voltage(cell) or _UNIT.fullmatch(cell.strip("()[] ")))


def voltage(text: str) -> str | None:
    """The unit of voltage that is the whole text, if it is one."""
    text = text.strip("()[] ")
    return text if millivolts_in(text) else _OTHER_SPELLINGS.get(text.casefold().removesuffix("s"))


def unit_in(heading: str) -> str | None:
    """The unit in a heading such as `ECG (mV)`, `ecg_uV` or `ABP [mmHg]`. A lone `V` is a chest lead's name."""
    for text in reversed(re.findall(r"[(\[（]([^()\[\]（）]+)[)\]）]", heading)):
        if is_unit(text):
            return voltage(text) or text.strip()
    last = re.split(r"[\s_/,]+", heading.strip())[-1]
    if last.upper() == "V" and not re.search(r"(/ ?|volt\w*_| in )V$", heading, re.IGNORECASE):
        return None
    return voltage(last) if last.isalpha() else None


def seconds_per(text: str) -> float | None:
    """The seconds in the unit of time that ends a text, such as 0.001 for `time [ms]` or `timeMs`."""
    plain = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text).lower().rstrip(")]） ")
    for spelling, seconds in _SECONDS_PER.items():
        if re.search(rf"(^|[\s_(\[（/,\d])({spelling})$", plain):
            return seconds
    return None
