"""Columns that were not chosen and may yet be coordinates. To drop one hides entropy production."""

import re
from collections.abc import Callable, Iterable, Sequence

from meb.arrays import Array
from meb.io.columns.resemblance import fluctuates, is_path
from meb.io.headers import Header, Role

# Unknown names that still are not those of a second coordinate.
_DERIVED = re.compile(
    "sum|drive|trigger|protocol|control|lambda|work|heat|power|[fad][xyz]|m[0-9]"
    "|.*(?:err|std|raw|smooth|smoothed|fit|filtered)"
)
_OF_SHAPES = ("area", "major", "length")  # Beside these, an angle describes a shape.
_FEATURE = re.compile(".*(?:mass|size|area|radius|quality|intens|score|pixelvalue).*|pid")


def rivals_among(
    others: Iterable[int],
    chosen: list[int],
    headers: Sequence[Header],
    sample: Callable[[int], Array],
) -> list[int]:
    """Return those of `others` that look like one more coordinate; `sample` gives first values."""
    axes = {headers[i].axis[0] for i in chosen}
    has_shapes = any(header.key in _OF_SHAPES for header in headers)
    has_features = any(_FEATURE.fullmatch(header.key) for header in headers)

    def is_rival(i: int) -> bool:
        header = headers[i]
        if header.role is Role.COORDINATE:  # XM repeats X, and r beside x and y is a radius.
            if header.axis[0] in axes or has_shapes or (header.key == "r" and len(chosen) > 1):
                return False
            return fluctuates(sample(i))
        if header.role is Role.OTHER:  # A column with no name, or the radius to an angle.
            is_polar = header.key == "radius" and axes.isdisjoint("xyz")
            return len(chosen) == 1 and (is_polar or not header.name) and fluctuates(sample(i))
        if header.role is not Role.UNKNOWN or _DERIVED.fullmatch(header.key):
            return False
        letter = re.match(r"([xyz])[\W_]", header.name.lower())
        if len(chosen) == 1 or (letter and letter[1] not in axes):
            return fluctuates(sample(i))
        # Beside x and y, and among a tracker's measures of the spot, it is one more measure.
        return not has_features and fluctuates(values := sample(i)) and is_path(values)

    return list(filter(is_rival, others))
