"""Units as files spell them, and their size in SI."""

import re

FOOT = 0.3048

LENGTH = {"m": 1.0, "ft": FOOT, "km": 1000.0, "cm": 0.01, "0.1in": 0.00254}
TIME = {"ms": 1e-3, "s": 1.0, "us": 1e-6}
ANGLE = {"deg": 1.0, "rad": 57.29577951308232}
VELOCITY = {"m/s": 1.0, "km/s": 1000.0, "ft/s": FOOT, "kft/s": 1000 * FOOT, "m/ms": 1000.0}
#: In s/m.
SLOWNESS = {"us/ft": 1e-6 / FOOT, "us/m": 1e-6, "ms/m": 1e-3, "s/km": 1e-3, "s/m": 1.0}
DENSITY = {"kg/m3": 1.0, "g/cm3": 1000.0, "lb/ft3": 16.018463}
KNOWN = {**LENGTH, **TIME, **ANGLE, **VELOCITY, **SLOWNESS, **DENSITY}

_SPELLINGS = {
    "m": "meter meters metre metres",
    "ft": "f feet foot",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "usec microsec microsecond microseconds",
    "deg": "degree degrees dega °",
    "rad": "radian radians",
    "g": "gm gr gram grams",
    "kg": "k",
    "cm3": "cc c3",
    "0.1in": ".1in",
    "us/ft": "uspf usft",
    "us/m": "uspm",
    "m/s": "mps ms-1 m.s-1",
    "km/s": "kmps kms",
    "ft/s": "fps",
    "g/cm3": "gcc gcm3 gcm-3",
    "kg/m3": "kgm3 kgm-3",
}
_STANDARD = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_SYMBOLS = str.maketrans({"µ": "u", "μ": "u", "³": "3", "_": "/", "^": None, "*": None, " ": None})


def standard_unit(spelling: str) -> str:
    """One spelling for each unit, such as ``us/ft`` for ``US/F``. Unknown ones pass through."""
    text = spelling.strip().strip("()[]{}").lower().translate(_SYMBOLS).replace("/per/", "/")
    return "/".join(_STANDARD.get(part, part) for part in text.split("/"))


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and unit, from forms such as ``TWT (ms)``, ``DEPT [M]`` and ``vp_m_s``."""
    heading = heading.strip(" \t'\"#")
    if match := re.fullmatch(r"(.+?)\s*[(\[{]([^()\[\]{}]*)[)\]}]\s*(.*)", heading):
        return f"{match[1]} {match[3]}".strip(), standard_unit(match[2])
    for match in re.finditer(r"[ _.,/]+", heading):
        if match.start() and (unit := standard_unit(heading[match.end() :])) in KNOWN:
            return heading[: match.start()], unit
    return heading, ""
