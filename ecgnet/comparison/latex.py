"""A table for a paper, in LaTeX. It needs the booktabs package."""

import re
import unicodedata
from collections.abc import Iterable

from ecgnet.comparison.caveats import WITHIN_PATIENT
from ecgnet.comparison.sheets import Sheet
from ecgnet.io.text import printable

PREAMBLE = r"% Needs \usepackage{booktabs}"
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # After a line break or a rule, it would open an optional argument.
    "*": "{*}",
    "±": r"$\pm$",
    "–": "--",
    "↓": r"$\downarrow$",
    "↑": r"$\uparrow$",
}
_LONG_NAME = 28  # letters, beyond which a name wraps
_ACCENTED = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßčćěłńňřśšůźżžőűğş")  # that LaTeX sets with no further package


def escape(text: str) -> str:
    """Text that LaTeX prints as it is. A letter that pdfLaTeX would stop at becomes its code point."""
    escaped = "".join(map(_letter, unicodedata.normalize("NFC", re.sub("-(?=-)", "-\0", printable(text)))))
    return re.sub(r"(?<![^ (=])-(?=0\.\d)", "$-$", escaped.replace("\0", "{}"))  # with a true minus sign


def _letter(letter: str) -> str:
    if letter in _SIGNS:
        return _SIGNS[letter]
    return letter if letter.isascii() or letter.lower() in _ACCENTED else f"{{[}}U+{ord(letter):04X}]"


def table(sheet: Sheet, reading: str) -> str:
    """A `table` environment, whose caption has the title, how to read it, and the caveats."""
    lines = sheet.texts()
    headings = list(lines[0])
    wraps = max(len(line["Settings"]) for line in lines) > _LONG_NAME
    alignment = ["l" if heading.endswith("leader") else "r" for heading in headings]
    alignment[1] = r"p{0.34\linewidth}" if wraps else "l"
    caption = " ".join([f"{sheet.title}.", *[WITHIN_PATIENT] * sheet.within_patient, reading, *sheet.notes])
    head, *body = (_line(cells, wraps) for cells in [headings, *(line.values() for line in lines)])
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{escape(caption)}}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\begin{{tabular}}{{@{{}}{''.join(alignment)}@{{}}}}",
            r"\toprule",
            head,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _line(cells: Iterable[str], wraps: bool) -> str:
    rank, name, *rest = map(escape, cells)
    return " & ".join([rank, r"\raggedright " * wraps + name, *rest]) + r" \\"


def comment(text: str) -> str:
    """One line that LaTeX skips."""
    return "% " + printable(text).replace("^^", "^ ^")
