"""Units of voltage, as files and users spell them."""

from ecgnet.errors import EcgnetError

# Keys are casefolded, which turns the micro sign into the Greek letter.
_MILLIVOLTS = {
    "v": 1e3,
    "volt": 1e3,
    "mv": 1.0,
    "millivolt": 1.0,
    "uv": 1e-3,
    "μv": 1e-3,
    "microvolt": 1e-3,
    "nv": 1e-6,
}


def millivolts_in(unit: str | None) -> float | None:
    """How many millivolts one `unit` is, or None if it is no known unit of voltage."""
    return _MILLIVOLTS.get((unit or "").strip(" '\"()[]").casefold().removesuffix("s"))


def check_units(setting: str, units: object) -> None:
    """Refuses a unit that the user gave, unless it is one of voltage."""
    if units is not None and millivolts_in(str(units)) is None:
        raise EcgnetError(f"{setting}={units} is not a unit of voltage. Use mV, uV or V.")
