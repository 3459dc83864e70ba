"""What a file says of itself in its header or its comments."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from invframe.io.numbers import is_measured
from invframe.io.units import LENGTH, TIME, standard_unit

#: A line that names the well of the rows below it.
WELL_NAME = re.compile(
    r"^[#%!/* \t]*well[ _]?(?:name)?[ \t]*[:=][ \t]*['\"]?([^'\"\n,;\t]*[^'\"\s,;])",
    re.IGNORECASE | re.MULTILINE,
)

_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"
_AND_UNIT = r"\s*\(?([a-z]*)"
_NULL = rf"\b(?:null|undef\w*|no.?data|missing)s?(?:[ _]values?)?\s*(?:[:=]|is|are)?\s*{_NUMBER}"
_HEIGHT = rf"^\W*(?:r?kb|kelly bushing|well datum)\b[^:=\d]*[:=]\s*{_NUMBER}{_AND_UNIT}"
_EAST = rf"\b(?:x|easting)(?:[- ]coord\w*)?\s*[:=]\s*{_NUMBER}{_AND_UNIT}"
_NORTH = rf"\b(?:y|northing)(?:[- ]coord\w*)?\s*[:=]\s*{_NUMBER}"
# The word after "in", a colon or "unit". One after a number is the unit of that number alone.
_UNIT = r"(?:\bin\b|[:=]|\bunits?\b(?:\s+(?:is|are))?)(?=\s*\(?([a-z]+)\b)"
_DEPTHS_ARE = r"\bdepths?\b\s*(?:\bare\b|\bis\b|\bin\b|[:=]).*"
_SUB_SEA = r"tvd\s?ss|sub-?\s?sea|(?:below|from) (?:(?:mean )?sea|msl|srd)|tvd\s?msl"


@dataclass(frozen=True)
class Statements:
    """The metadata that a file states. Each field is None where the file is silent.

    Attributes
    ----------
    well : str
    kb : float
        The height of the depth reference (m).
    position : pair of floats
        The wellhead's x and y, in `map_unit`.
    depth_unit, map_unit, time_unit : str
    z_unit : str
        The unit of a surface's values, which may be a time or a length.
    depth_kind : {"tvd", "tvdss"}
        What a column holds that is called just "depth".
    way : {"twt", "owt"}
        What a column holds that is called just "time".
    null : float
    """

    well: str | None = None
    kb: float | None = None
    position: tuple[float, float] | None = None
    depth_unit: str | None = None
    map_unit: str | None = None
    time_unit: str | None = None
    z_unit: str | None = None
    depth_kind: str | None = None
    way: str | None = None
    null: float | None = None


def statements_in(comments: Sequence[str]) -> Statements:
    """What some lines of free text state.

    Examples
    --------
    >>> stated = statements_in(["Depths in feet, one-way times in ms", "Water depth: 90 m"])
    >>> stated.depth_unit, stated.time_unit, stated.way
    ('ft', 'ms', 'owt')
    """
    name = WELL_NAME.search("\n".join(comments))
    text = "\n".join(comments).lower().replace("_", " ")
    clauses = re.split(r"[;\n]|,(?![^()]*\))|\. ", text)
    any_length = _unit_of(r"^\W*(length )?units?\s*[:=]", clauses, LENGTH)
    depth_unit = _unit_of(r"\b(depths?|md|tvd\w*)\b", clauses, LENGTH) or any_length
    map_unit = _unit_of(r"\b(x and y|xy|dx|coordinates|eastings?|horizontal)\b", clauses, LENGTH)
    position, position_unit = position_in(text)
    z_unit = _unit_of(r"^\W*(z|vertical)[- ]?(units?|values?)\b", clauses, LENGTH | TIME)
    null = re.search(_NULL, text)
    return Statements(
        well=name[1] if name else None,
        kb=_height(text, depth_unit),
        position=position,
        depth_unit=depth_unit,
        map_unit=map_unit or position_unit or any_length,
        time_unit=_unit_of(r"\b(times?|twt|owt)\b|^\W*units?\s*[:=]", clauses, TIME),
        z_unit=z_unit or _unit_of(r"\bunit in depth\b", clauses, TIME),  # as Petrel has it
        depth_kind=depth_kind_in(" ".join(re.findall(_DEPTHS_ARE, text))),
        way=way_in(text),
        null=float(null[1]) if null else None,
    )


def way_in(text: str) -> str | None:
    """``owt`` or ``twt``, if a text speaks of just one of them."""
    one_way = re.search(r"(?i)\bowtt?\b|\b(one|1)[- ]?way", text)
    two_way = re.search(r"(?i)\btwtt?\b|\b(two|2)[- ]?way", text)
    if bool(one_way) == bool(two_way):
        return None
    return "owt" if one_way else "twt"


def depth_kind_in(text: str) -> str | None:
    """``tvdss`` or ``tvd``, if a text says that a depth is one of them."""
    if re.search(r"(?i)\bmd\b|measured depth|along.?hole", text):
        return None
    if re.search(f"(?i){_SUB_SEA}", text):
        return "tvdss"
    return "tvd" if re.search(r"(?i)\btvd\b|true vertical", text) else None


def position_in(text: str) -> tuple[tuple[float, float] | None, str | None]:
    """The x and y in a text such as ``X = 606554 Y = 6080126``, and their unit."""
    east = re.search(_EAST, text.lower())
    north = re.search(_NORTH, text.lower())
    if not (east and north):
        return None, None
    position = (float(east[1]), float(north[1]))
    if not (any(position) and all(map(is_measured, position))):
        return None, None
    unit = standard_unit(east[2])
    return position, unit if unit in LENGTH else None


def _unit_of(subject: str, clauses: Sequence[str], known: dict[str, float]) -> str | None:
    for clause in clauses:
        if not re.search(subject, clause):
            continue
        for word in re.findall(_UNIT, clause):
            if standard_unit(word) in known:
                return standard_unit(word)
    return None


def _height(text: str, depth_unit: str | None) -> float | None:
    match = re.search(_HEIGHT, text, re.MULTILINE)
    if not match or not is_measured(float(match[1])):
        return None
    unit = standard_unit(match[2])
    return float(match[1]) * LENGTH[unit if unit in LENGTH else depth_unit or "m"]
