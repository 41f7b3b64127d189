"""The names of leads, which files spell in many ways."""

import functools
import re
from collections.abc import Sequence

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

# D is for the French, Spanish and Portuguese words for a lead.
_SPELLINGS = {"di": "i", "dii": "ii", "diii": "iii"} | dict.fromkeys(["avrneg", "negavr", "minusavr"], "-avr")

# Each pattern matches one whole word of a channel's name.
_OTHER_SIGNALS = {
    "pulse wave": r"ppg|(photo)?pleth\w*|bvp|spo|sao|oximet\w*",
    "blood pressure": r"[anic]?bp|nibp|art|arterial|cvp|pap|pressure|blutdruck",
    "respiration": r"resp|respirat\w*|rsp|pzt|breath\w*|airflow|atmung|etco|capno\w*",
    "motion": r"acc[xyz]?|accel\w*|gyro?[xyz]?|gyroscope|mag[xyz]|magnetometer",
    "temperature": r"temperatur\w*",
    "skin conductance": r"eda|gsr",
    "brain, eye or muscle activity": r"eeg|eog|emg",
    "sound": r"pcg|audio|snore",
}
_BOOKKEEPING = re.compile(
    r"status|state|counter|n?seq|index|time(stamp)?|mark(er)?|event|flags?|(leads?)?off|quality|hr|rr"
)
_OTHER_UNITS = re.compile(
    r"(?i:mmHg|cmH2O|[hk]Pa|mbar|%|bpm|m/s[2²]|m/s/s|(deg|°|rad)/s(ec)?|dps|(deg|°)[CF]|k?Ohms?|l/(min|s))|m?g"
)


@functools.lru_cache(maxsize=1024)  # Loading asks some 500 times for each twelve-lead record.
def lead_key(name: str) -> str:
    """Equal for two spellings of one lead, such as `ECG Lead II (mV)`, `DII` and `ii`. `-aVR` keeps its sign."""
    plain = re.sub(r"\(.{0,99}?\)|\[.{0,99}?\]", "", name.casefold()).strip()
    key = re.sub(r"lead|ableitung|d[eé]riva\w*?n|e[ck]g|[\W_]", "", plain) or plain
    if key == "avr" and re.search(r"(^|[\s_])[-−–]\s?avr", plain) and not re.search(r"\w\s-\savr", plain):
        return "-avr"
    return _SPELLINGS.get(key, key)


@functools.lru_cache(maxsize=1024)
def names_ecg(name: str) -> bool:
    """Whether a channel's name says that it is an ECG lead."""
    return bool(
        re.search(r"e[ck]g|lead", name, re.IGNORECASE)
        or re.fullmatch(r"(ml)?i+|-avr|av[rlf]|(mcl|ml|cm|cc|cs|mv|v|d)\d", lead_key(name))
    )


def in_standard_order(names: Sequence[str]) -> list[str]:
    """The twelve standard leads first, in their usual order and spelling, and then any others as they come."""
    standard = {lead_key(name): name for name in TWELVE}
    keys = {lead_key(name) for name in names}
    others = [name for name in names if lead_key(name) not in standard]
    return [name for key, name in standard.items() if key in keys] + others


@functools.lru_cache(maxsize=1024)
def other_signal(name: str, unit: str | None = None) -> str | None:
    """Why a channel is no ECG by its unit or its name alone, such as `its unit is mmHg`. None if it may be one."""
    in_brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    for spelling in (unit or "", *in_brackets):
        if _OTHER_UNITS.fullmatch(re.sub(r"[\s^]", "", spelling)):
            return f"its unit is {spelling.strip()}"
    if names_ecg(name):  # Such as ECG_EMG_CH1, after a board that records either.
        return None
    for signal, pattern in _OTHER_SIGNALS.items():
        if any(re.fullmatch(pattern, word) for word in _words(name)):
            return f"its name says {signal}"
    return None


def names_bookkeeping(name: str) -> bool:
    """Whether a channel's name says that it is a device's own account, such as `ECG_Status` or `Lead off`."""
    return any(_BOOKKEEPING.fullmatch(word) for word in _words(name))


def _words(name: str) -> list[str]:
    """The name's words in lower case, and those inside a word such as `AccelX`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", f"{name} {spaced}".casefold())
