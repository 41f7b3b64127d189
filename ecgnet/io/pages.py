"""The templates of the HTML pages that show users' own names."""

import jinja2

from ecgnet.io.text import printable


def templates_of(*packages: str) -> jinja2.Environment:
    """The templates in these packages' `templates` folders. Text that is put into one stays text."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in packages]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _printable(value: object) -> object:
    """A file's name may hold control characters, or bytes that UTF-8 cannot encode."""
    return printable(value) if type(value) is str and not value.isprintable() else value
