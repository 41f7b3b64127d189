"""The code page of a text that is not Unicode. A table has too few words for a general detector to judge alone."""

import re

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_RUSSIAN = re.compile(r"[а-яёіїєґ]+|[А-ЯЁІЇЄҐ]+[а-яёіїєґ]*|[мк]+[А-Я][а-я]?")  # as words and units are cased
_PUNCTUATION = "\xa0«»„“”‘’–—…°№±·•€"


def code_page(content: bytes) -> str:
    """Windows-1252, Windows-1251, GBK or Shift JIS where the words fit one of them, else a detector's choice."""
    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:2000])
    words = {word for word in _WORD.findall(sample) if not word.isascii()}
    if all(map(_is_western, words)):
        return "cp1252"
    if _is_cyrillic(words):
        return "cp1251"
    if _is_japanese(sample):
        return "cp932"
    if _is_chinese(sample):
        return "gb18030"  # which holds GBK
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", "cp1251", "gb18030", "cp932", "cp949", "big5"]).best()
    return best.encoding if best else "cp1252"


def _is_western(word: bytes) -> bool:
    """Accents stand alone or in pairs among plain letters, as in `Größe`, `µV` and `à`."""
    text = word.decode("cp1252", errors="replace")
    runs = re.findall(r"[^A-Za-z]+", text.strip(_PUNCTUATION))
    if runs == [text] and len(text) > 1:
        return False
    return all(len(run) == 1 or (len(run) == 2 and run.isalpha() and not run.istitle()) for run in runs)


def _is_cyrillic(words: set[bytes]) -> bool:
    text = b" ".join(words).decode("cp1251", errors="replace")
    parts = re.findall(rf"[^ A-Za-z{_PUNCTUATION}]+", text)
    return sum(bool(_RUSSIAN.fullmatch(part)) for part in parts) > 0.9 * len(parts)


def _decoded(sample: bytes, encoding: str) -> list[str]:
    """The characters beyond ASCII, or none if the bytes do not fit the encoding."""
    letters = [letter for letter in sample.decode(encoding, errors="replace").rstrip("\ufffd") if not letter.isascii()]
    return [] if "\ufffd" in letters else letters


def _is_japanese(sample: bytes) -> bool:
    """Kana and the common kanji take two bytes, the first of them below 0x99."""
    letters = _decoded(sample, "cp932")
    return sum(letter.encode("cp932")[0] < 0x99 for letter in letters) > 0.8 * len(letters)


def _is_chinese(sample: bytes) -> bool:
    """Most characters are among the signs and the common ones of GB 2312."""
    codes = [letter.encode("gb18030") for letter in set(_decoded(sample, "gb18030"))]
    common = [code for code in codes if (code[0] in b"\xa1\xa2\xa3\xa6" or 0xB0 <= code[0] < 0xD8) and code[1] > 0xA0]
    is_korean = len(codes) > 7 and all(0xB0 <= code[0] <= 0xC8 for code in codes)  # Hangul shares these rows.
    return len(common) >= 0.6 * len(codes) > 0 and not is_korean
