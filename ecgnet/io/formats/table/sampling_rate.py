"""The sampling rate in the lines above a table, found by the form of a value and its unit, in any language."""

import re
from collections.abc import Iterator, Sequence

from ecgnet.io.formats.table.heading_units import TIME_UNIT, seconds_per
from ecgnet.io.source import HIGHEST_FS, LOWEST_FS

_NUMBER = r"(?<![\w.])(?<!\d,)(?P<value>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_HERTZ = (
    r"(?P<kilo>k|kilo|к)?(?:hz|h[eé]r[ctz]\w*|гц|герц\w*|ヘルツ|赫[兹茲]?|헤르츠|χερτζ|هرتز|הרץ|เฮิรตซ์|हर्ट्ज़?"
    r"|sps|s/s|sa(?:mples?)? ?(?:/|per) ?s(?:ec(?:ond)?)?)(?![a-z/])"
)
_BETWEEN = r"[\s\"'()\[\]（）:：=,;|]*"
_FREQUENCIES = [
    re.compile(rf"{_NUMBER}[\s\"',;]*{_HERTZ}"),  # 512 Hz
    re.compile(rf"[(\[（_/]{_HERTZ}{_BETWEEN}{_NUMBER}"),  # Name (Hz): 512
]
_RATE_WORD = (
    r"sampl\w*[ _-]?(?:rate|freq\w*)|\bf_?s\b|\bs(?:rate|freq)\b|abtast(?:rate|frequenz)|messrate|échantillonnage"
    r"|muestreo|amostragem|campionamento|дискретизации|采样[频速]?率|サンプ\w*(?:レート|周波数)"
)
_NAMED = [
    re.compile(rf"(?:{_RATE_WORD})(?:[\W_]+(?:in\W+)?(?P<unit>k?hz))?[\W_]*?{_NUMBER}\s*(?P<kilo>k(?=hz|\b))?"),
    re.compile(rf"^[\W_]*(?:rate|frequency){_BETWEEN}(?P<value>\d{{3,}}(?:[.,]\d+)?)[\s\"',;]*(?:hz)?[\s\"',;]*$"),
]
_INTERVALS = [
    re.compile(rf"{_NUMBER}\s*(?P<unit>{TIME_UNIT}) ?(?:/|per) ?(?:sample|point|pt)"),
    re.compile(
        rf"(?:^\W*|sampl\w*[ _-]?|abtast)(?:interval+[eo]?|period|dt|delta[ _]?[tx]|time[ _]?step){_BETWEEN}"
        rf"(?:(?P<first>{TIME_UNIT})\b{_BETWEEN})?{_NUMBER}\s*(?P<unit>(?:{TIME_UNIT})\b)?"
    ),
]
_FILTER = re.compile(
    r"filt|pass|notch|mains|line|band|cut|\b[hl]pf?\b|netz|kerb|sperre|range|фильтр|фнч|[滤濾陷]波|低通|フィルタ|필터"
    r"|\d ?(hz)? ?(-|–|~|to|\.\.) ?\d+(\.\d+)? ?k?hz"
)
_LOWEST_UNNAMED = 100  # Below it are the mains and most filters.


def stated_rate(lines: Sequence[str]) -> float | None:
    """The sampling rate: from a field of that name, else from a sampling interval, else from a non-filter frequency."""
    plain = [re.sub(r"(?<=[^\W\d_e])(?=\d)", " ", line[:5000].lower()) for line in lines]
    named = [_hertz(found) for found in _matches(_NAMED, plain)]
    if named := [fs for fs in named if fs]:
        return next((fs for fs in named if fs >= LOWEST_FS), named[0])
    for found in _matches(_INTERVALS, plain):
        interval = _value(found) * (seconds_per(found["unit"] or found.groupdict().get("first") or "s") or 1)
        if interval and LOWEST_FS <= 1 / interval <= HIGHEST_FS:
            return rate_of_interval(interval)
    others = {_hertz(found) for found in _matches(_FREQUENCIES, [line for line in plain if not _FILTER.search(line)])}
    rates = sorted(fs for fs in others if _LOWEST_UNNAMED <= fs <= HIGHEST_FS)
    return rates[0] if len(rates) == 1 else None


def rate_of_interval(seconds: float) -> float:
    """Hertz, without the error that comes of writing 1/360 s in a few digits."""
    fs = 1 / seconds
    return float(round(fs)) if abs(fs - round(fs)) < 1e-4 * fs else fs


def _matches(patterns: Sequence[re.Pattern[str]], lines: Sequence[str]) -> Iterator[re.Match[str]]:
    for pattern in patterns:
        for line in lines:
            yield from pattern.finditer(line)


def _value(found: re.Match[str]) -> float:
    return float(found["value"].replace(",", "."))


def _hertz(found: re.Match[str]) -> float:
    groups = found.groupdict()
    has_thousands = re.fullmatch(r"[1-9][.,]\d{3}", found["value"])  # 1,000 Hz, since no ECG is sampled at 1 Hz
    return _value(found) * (1000 if groups.get("kilo") or groups.get("unit") == "khz" or has_thousands else 1)
