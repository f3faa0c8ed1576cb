"""The units that headers name, in one spelling each."""

import re

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "Å": 1e-10, "pm": 1e-12}
SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
OF_POSITION = {*METRES, "pixel", "rad", "deg"}
OF_TIME = {"h", "min", "s", "ms", "µs", "ns", "ps", "fs", "frame"}

_SPELLINGS = {
    "m": "meter metre",
    "mm": "millimeter millimetre",
    "µm": "um micron micrometer micrometre",
    "nm": "nanometer nanometre",
    "Å": "angstrom",
    "pixel": "px pix",
    "rad": "radian",
    "deg": "degree °",
    "h": "hr hour",
    "min": "minute",
    "s": "sec second",
    "ms": "msec millisecond",
    "µs": "us usec microsecond",
    "ns": "nanosecond",
    "ps": "picosecond",
    "fs": "femtosecond",
}
_KNOWN = {unit.casefold(): unit for unit in OF_POSITION | OF_TIME} | {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}


def known_unit(text: str) -> str | None:
    """Return the usual symbol of a unit of position or time, or None for any other text."""
    word = text.strip().casefold()
    return _KNOWN.get(word) or (_KNOWN.get(word.removesuffix("s")) if len(word) > 3 else None)


def unit_in(cell: str) -> str | None:
    """Return the unit that a cell of a unit row gives: a known one, or anything in brackets."""
    if match := re.fullmatch(r"[(\[](.*)[)\]]", cell.strip()):
        return known_unit(match[1]) or match[1].strip() or None
    return "V" if cell.strip().lower() in ("volt", "volts") else known_unit(cell)
