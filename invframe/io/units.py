"""Units as files spell them, and their size in SI."""

import math
import re

FOOT = 0.3048

#: ``usft`` is the US survey foot here, and µs/ft among the slownesses.
LENGTH = {"m": 1.0, "ft": FOOT, "usft": 1200 / 3937, "km": 1000.0, "cm": 0.01, "0.1in": 0.00254}
TIME = {"ms": 1e-3, "s": 1.0, "us": 1e-6}
#: Units of angle, in degrees.
ANGLE = {"deg": 1.0, "rad": math.degrees(1), "gon": 0.9}
VELOCITY = {
    "m/s": 1.0,
    "km/s": 1000.0,
    "ft/s": FOOT,
    "kft/s": 1000 * FOOT,
    "m/ms": 1000.0,
    "ft/ms": 1000 * FOOT,
}
#: Units of slowness, in s/m.
SLOWNESS = {
    "us/ft": 1e-6 / FOOT,
    "usft": 1e-6 / FOOT,
    "us/m": 1e-6,
    "ms/ft": 1e-3 / FOOT,
    "ms/m": 1e-3,
    "s/km": 1e-3,
    "s/m": 1.0,
}
DENSITY = {"kg/m3": 1.0, "g/cm3": 1000.0, "lb/ft3": 16.018463}
KNOWN = {**LENGTH, **TIME, **ANGLE, **VELOCITY, **SLOWNESS, **DENSITY}

#: Units of what else is logged or drilled. A curve in one of them is no velocity or density.
OTHER = frozenset(
    "% api gapi v/v pu frac fraction dec in mm ohmm ohm.m mv v b/e degc degf psi bar kpa mpa gpa "
    "lbf n cps hz ppg lb/gal cp mmho/m s/cm m/h m/hr ft/h ft/hr m/min ft/min rpm".split()
)

# No record lasts this many seconds, and hardly any target lies above this many milliseconds.
_MOST_SECONDS = 20

_SPELLINGS = {
    "m": "meter meters metre metres",
    "ft": "f feet foot",
    "usft": "ftus us-ft ft-us surveyft ussurveyfeet ussurveyfoot",
    "s": "sec secs second seconds",
    "ms": "msec msecs millisecond milliseconds",
    "us": "usec usecs microsec microsecond microseconds",
    "deg": "degree degrees dega °",
    "rad": "radian radians",
    "g": "gm gr gram grams",
    "kg": "k",
    "cm3": "cc c3",
    "0.1in": ".1in",
    "us/ft": "uspf usf",
    "us/m": "uspm",
    "m/s": "mps ms-1 m.s-1",
    "km/s": "kmps kms",
    "ft/s": "fps",
    "g/cm3": "gcc gcm3 gcm-3 g.cm-3 g/ml t/m3 sg",
    "kg/m3": "kgm3 kgm-3 kg.m-3",
    "": "- unitless none unknown",
}
_STANDARD = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_SYMBOLS = str.maketrans({"µ": "u", "μ": "u", "³": "3", "_": "/", "^": None, "*": None, " ": None})
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# What says which depth or time a column holds, as in "Depth (m TVDSS)" or "Depth (mMD)".
_QUALIFIER = re.compile(
    r"tvd\s?ss|tvd|[am]?msl|srd|sub-?sea|(?<![a-z]{3})(ss|md|r?kb|b?rt|df)(?![a-z])|[ot]wtt?"
    r"|(one|two)[- ]?way",
    re.IGNORECASE,
)


def standard_unit(spelling: str) -> str:
    """One spelling for each unit. Unknown ones pass through.

    Examples
    --------
    >>> standard_unit("US/F"), standard_unit("[g/cm³]"), standard_unit("GAPI")
    ('us/ft', 'g/cm3', 'gapi')
    """
    text = spelling.strip().strip("()[]{}").lower().replace(" per ", "/")
    text = text.translate(_SYMBOLS).replace("/per/", "/")
    if text in _STANDARD:
        return _STANDARD[text]
    return "/".join(_STANDARD.get(part, part) for part in text.split("/"))


def likely_time_unit(time: float) -> str:
    """``s`` or ``ms``, from the size of a travel time that states no unit."""
    return "s" if time < _MOST_SECONDS else "ms"


def split_qualifiers(spelling: str) -> tuple[str, str]:
    """The words such as ``TVDSS`` or ``OWT`` that stand with a unit, and the unit."""
    if standard_unit(spelling) in KNOWN:
        return "", standard_unit(spelling)
    qualifiers = [match[0] for match in _QUALIFIER.finditer(spelling)]
    rest = re.sub(r"(?i)\b(below|from|in)\b", " ", _QUALIFIER.sub(" ", spelling))
    unit = standard_unit(rest.strip(" ,;:_-()[]"))
    if not qualifiers or (unit and unit not in KNOWN):
        return "", standard_unit(spelling)
    return " ".join(qualifiers), unit


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and unit.

    Examples
    --------
    >>> split_unit("DEPT [M]"), split_unit("vp_m_s"), split_unit("Time (OWT ms)")
    (('DEPT', 'm'), ('vp', 'm/s'), ('Time OWT', 'ms'))
    """
    heading = heading.strip(" \t'\"#")
    if _BRACKETS.search(heading, 1):
        words = _BRACKETS.sub(" ", heading).split()
        units = []
        for inside in _BRACKETS.findall(heading):
            qualifiers, unit = split_qualifiers(inside)
            words += qualifiers.split()
            units.append(unit)
        known = [unit for unit in units if unit in KNOWN]
        return " ".join(words), (known or units)[0]
    for gap in re.finditer(r"[ _.,/]+", heading):
        unit = standard_unit(heading[gap.end() :])
        if gap.start() and unit in KNOWN:
            return heading[: gap.start()].removesuffix(" in"), unit
    return heading, ""
