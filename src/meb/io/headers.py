"""What a column's name says: its unit, and the part that it plays."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from meb.io.units import OF_POSITION, OF_TIME, known_unit, unit_in


class Role(Enum):
    """The part that a column plays."""

    TRACK = auto()
    TIME = auto()
    FRAME = auto()
    COORDINATE = auto()
    SERIES = auto()  # A coordinate because the format says so, whatever its name.
    INDEX = auto()  # Of pandas, or a row's number: a clock only if there is no other.
    OTHER = auto()  # Known to be none of the above.
    UNKNOWN = auto()


_NUMBER = "(?:id|n[^a-z0-9]{0,2}|no|nr|num|number|index|idx)?"  # n° survives few encodings.
_PLACE = "(?:pos|position|coord|coordinate|centroid|center|centre|location)"
_SCALAR = "(?:angle|theta|phi|θ|φ|pos|position|displacement|extension|coordinate|q|r)s?"

# Patterns of names without case, spaces and unit. Of two columns in one role the earlier pattern
# wins: TrackMate has TRACK_ID beside ID, and ImageJ has X and Y beside XM, YM and Angle.
_PATTERNS = {
    Role.TRACK: [
        f"(?:track|trajectory|traj|particle){_NUMBER}|tid",
        f"(?:run|trial|replica|bead|cell|object|molecule|spur){_NUMBER}",
        "id",
        "label",
    ],
    Role.TIME: [
        "times?|timestamps?|positiont|xvalue|xaxis|elapsed(?:time)?|zeit|temps|tiempo|tempo",
        "t|seconds|datetime",
    ],
    Role.FRAME: [f"frames?{_NUMBER}|timepoint|timeindex", f"slice{_NUMBER}", "step|timestep"],
    Role.COORDINATE: [
        rf"{_PLACE}?[xyz]|[xyz]{_PLACE}|[xyz]\d+",
        "[xyz]m",
        rf"{_SCALAR}\d*",
    ],
    Role.INDEX: ["index|unnamed0|indexlevel0"],
    Role.OTHER: [
        r"v[xyz]?\d*|i|n|nr|pid|ep|ecc|row|unnamed\d*|indexlevel\d+|dt|fps|min|max|std|sd",
        ".*(?:bright|intens|mass|size|area|radius|diameter|signal|quality|snr|contrast|mean|median"
        "|sigma|error|veloc|speed|force|energy|temperature|pressure|volume|perim|width|photon"
        "|fluoresc|background|likelihood|confidence|score|comment).*",
    ],
}
_RULES = [
    (re.compile(pattern), role, rank)
    for role, patterns in _PATTERNS.items()
    for rank, pattern in enumerate(patterns)
]
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")


@dataclass(frozen=True)
class Header:
    """A column's `text` as written, taken apart. A lower `rank` is a better claim to the role.

    `period` is that of an angle or of a periodic box, if the file states one.
    """

    text: str = ""
    name: str = ""
    unit: str | None = None
    role: Role = Role.UNKNOWN
    rank: int = 0
    period: float = 0.0

    @property
    def key(self) -> str:
        """The name in the form in which names are compared."""
        return key_of(self.name)

    @property
    def is_recognised(self) -> bool:
        """Whether the name is that of a track, a time, a frame or a coordinate."""
        return self.role not in (Role.INDEX, Role.OTHER, Role.UNKNOWN)

    @property
    def axis(self) -> tuple[str, int | None]:
        """A coordinate's letter or word, and its number: ("x", 2) for x2, ("y", None) for pos_y."""
        stem = self.key.rstrip("0123456789")
        digits = self.key[len(stem) :][:18]
        letter = re.fullmatch(f"{_PLACE}?([xyz])(?:m|{_PLACE})?", stem)
        return letter[1] if letter else stem, int(digits) if digits else None

    @property
    def owner(self) -> str | None:
        """The key of what this is the x, y or z of: "nose" for nose_x, "nose y" or noseZ."""
        match = re.fullmatch(r"(.*[^\W\d_].*?)(?:[\s_.:-]+[xyzXYZ]|(?<=[a-z])[XYZ])", self.name)
        return key_of(match[1]) if match else None


def key_of(name: str) -> str:
    """Return a name without letter case, spaces and punctuation."""
    return re.sub(r"[\s_\-.:#°º\ufffd()\[\]]", "", name.casefold())


@lru_cache(maxsize=1024)
def header_of(text: str, unit: str | None = None) -> Header:
    """Take apart a name such as `x (µm)`, `t [s]` or `time_ms`; `unit` is one given elsewhere."""
    text = "".join(c if c.isprintable() else " " for c in text[:200]).strip()
    name, own_unit = _name_and_unit(text.translate(_WIDE_BRACKETS))
    unit = own_unit or unit
    role, rank = _role_of(name)
    if role is Role.TIME and unit == "frame":
        role, rank = Role.FRAME, len(_PATTERNS[Role.FRAME])
    return Header(text, name, unit, role, rank)


def _role_of(name: str) -> tuple[Role, int]:
    key = key_of(name)
    matches = ((role, rank) for pattern, role, rank in _RULES if pattern.fullmatch(key))
    return next(matches, (Role.UNKNOWN, 0))


def _name_and_unit(text: str) -> tuple[str, str | None]:
    if match := re.fullmatch(r"(.+?)[\s_]*([(\[][^()\[\]]*[^()\[\]\d][^()\[\]]*[)\]])", text):
        return match[1], unit_in(match[2])
    if match := re.fullmatch(r"(.+?)(?: in |[\s_/,.]+)([^\W_]+)\.?", text):
        # Without brackets the unit must suit the name: t_min is in minutes, x_min is a minimum.
        suitable = OF_TIME if _role_of(match[1])[0] is Role.TIME else OF_POSITION
        if (unit := known_unit(match[2])) in suitable:
            return match[1], unit
    return text, None
