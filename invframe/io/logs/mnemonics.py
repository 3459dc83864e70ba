"""Which columns may hold Vp, Vs and density, by their names, units and descriptions."""

import re

import numpy as np

from invframe.io.table import Table, simplified
from invframe.io.units import DENSITY, KNOWN, OTHER, SLOWNESS, VELOCITY
from invframe.properties import ELASTIC

#: The usual names of each curve, the most trusted first.
MNEMONICS = {
    "vp": (
        "vp pvel velp pvelocity pwave pwavevelocity dtco dtc dt dtp dt4p ac sonic dtcomp dt24 dtln "
        "dtlf dtl dt35 dtrp dttp dtpm dtmn hac bhc delt psonic vcomp"
    ).split(),
    "vs": (
        "vs svel vels svelocity swave swavevelocity dtsm dts dtsh acs dtshear dt2 dt1 dt4s "
        "dtsd dtrs dtts dtsf dtsxx dtsyy hacs ssonic vshear"
    ).split(),
    "density": (
        "rhob rhoz den dens density rho zden bulkdensity zdnc rhom rho8 "
        "hden robb sbd2 denb bden zdenc rhoc"
    ).split(),
}
# Names that stand for shear with one tool, and for a second compressional run with another.
_EITHER_WAVE = ("dt1", "dt2")

_SHEAR = r"shear|\bs[- ]?(wave|sonic|vel|slow)|\bvs\b|flexural"
_COMPRESSIONAL = r"compr|\bcomp\b|\bp[- ]?(wave|sonic|vel|slow)|\bvp\b"
_ANY_SONIC = r"sonic|acoustic|transit|slowness|delta.?t"
# What a sonic or density tool also records, and velocities that are no log of the rock.
_NOT_THE_ROCK = (
    r"stoneley|mud|fluid|matrix|grain|correction|delta.?rho|\brms\b|average|uncertain|error|"
    r"minimum|maximum|cement|casing|apparent|\brhg"
)
# Names that tools give to slownesses.
_SLOWNESS_NAME = r"dt|h?acs?$|sonic|[ps]sonic|delt|bhc|.*slowness|.*transit"
# A curve is passed over for a less trusted one that has over this many times its samples.
_FULLER = 2


def units_of(name: str) -> dict[str, float]:
    """The units that a property may be logged in."""
    return DENSITY if name == "density" else VELOCITY | SLOWNESS


def is_usual_name(label: str, name: str) -> bool:
    """Whether a curve of this label can only be meant as the property `name`."""
    return simplified(label) in MNEMONICS[name] and simplified(label) not in _EITHER_WAVE


def is_named_as_slowness(label: str) -> bool:
    """Whether a curve of this name holds a slowness, if it states no unit."""
    return re.match(_SLOWNESS_NAME, simplified(label)) is not None


def has_logs(table: Table) -> bool:
    """Whether a table has any sonic or density curve."""
    return any(candidates(table, name) for name in ELASTIC)


def candidates(table: Table, name: str) -> list[int]:
    """The columns that may hold a property, the likeliest first.

    A usual name counts unless the unit or the description contradicts it. Any other name needs a
    unit that fits, and a usual name as its first word or a description that says what it is.
    """
    units = units_of(name)
    named = [
        place
        for place in table.matches(MNEMONICS[name])
        if place not in in_another_unit(table, name) and not _is_the_other_wave(table, place, name)
    ]
    named.sort(key=lambda place: bool(table.units[place]) and table.units[place] not in units)
    counts = np.isfinite(table.values).sum(axis=0)
    described = [
        place
        for place, unit in enumerate(table.units)
        if unit in units
        and counts[place]
        and place not in named
        and _is_described(table, place, name)
    ]
    found = named + described
    fullest = max((counts[place] for place in found), default=0)
    return sorted(found, key=lambda place: _FULLER * counts[place] < fullest)


def in_another_unit(table: Table, name: str) -> list[int]:
    """The columns with a usual name of the property, whose unit shows that they are not it."""
    foreign = (KNOWN.keys() | OTHER) - units_of(name).keys()
    return [place for place in table.matches(MNEMONICS[name]) if table.units[place] in foreign]


def _words(table: Table, place: int) -> str:
    return f"{table.names[place]} {table.description(place)}".lower().replace("_", " ")


def _is_the_other_wave(table: Table, place: int, name: str) -> bool:
    description = table.description(place).lower()
    shear = re.search(_SHEAR, description) is not None
    compressional = re.search(_COMPRESSIONAL, description) is not None
    if name == "density" or shear == compressional:
        return False
    return shear == (name == "vp")


def _is_described(table: Table, place: int, name: str) -> bool:
    words = _words(table, place)
    if re.search(_NOT_THE_ROCK, words) or _is_the_other_wave(table, place, name):
        return False
    if name == "density":
        return bool(re.search(r"\b(density|rhob|rhoz)\b", words)) or _stem(words) in MNEMONICS[name]
    if re.search(_SHEAR, words) or re.match(r"dt s[mh]?\b", words):
        return name == "vs" and not re.search(_COMPRESSIONAL, words)
    if re.search(_COMPRESSIONAL, words):
        return name == "vp"
    if _stem(words) in MNEMONICS["vs"]:
        return name == "vs"
    return name == "vp" and (_stem(words) in MNEMONICS["vp"] or bool(re.search(_ANY_SONIC, words)))


def _stem(words: str) -> str:
    """The first word of a mnemonic such as ``DT_EDIT`` or ``RHOB:2``."""
    return re.split(r"\W", words)[0]
