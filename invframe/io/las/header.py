"""What a LAS header says of the well: its name, its position and its depth reference."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from invframe.io.las.sections import Item, Section
from invframe.io.numbers import is_measured, parse_number
from invframe.io.table.statements import Statements, position_in
from invframe.io.units import LENGTH, standard_unit

_SEPARATORS = {"COMMA": ",", "TAB": "\t"}
# In LAS 1.2, the values of all well items but these stand after the colon.
_BEFORE_THE_COLON = ("STRT", "STOP", "STEP", "NULL")
_EAST = ("X", "XCOORD", "XCOO", "X_COORD", "XWELL", "XLOC", "EAST", "EASTING", "UTMX", "UTME")
_NORTH = ("Y", "YCOORD", "YCOO", "Y_COORD", "YWELL", "YLOC", "NORTH", "NORTHING", "UTMY", "UTMN")
_MEASURED_FROM = ("DREF", "LMF", "LGMEA", "DMF")
# The items that give the height of each depth reference, by how its name begins.
_HEIGHTS = {
    ("KB", "KELLY", "RKB"): ("EKB", "KB", "KBE"),
    ("DF", "DRILL", "DERRICK"): ("EDF", "DF"),
    ("RT", "ROTARY"): ("ERT", "RT", "RTE"),
    ("GL", "GROUND"): ("EGL", "GL"),
}
_SEA_LEVEL = ("MSL", "MEAN SEA", "SEA LEVEL")


@dataclass(frozen=True, eq=False)
class Header:
    """The `items` of the version, well and parameter sections, by mnemonic."""

    items: Mapping[str, Item]
    has_several_references: bool = False

    @classmethod
    def of(cls, data: Section, sections: Sequence[Section]) -> Header:
        """The header that holds for some data. Files that were joined have several."""
        items: dict[str, Item] = {}
        heights = set()
        for section in _sections_about(data, sections):
            is_old = "VERS" in items and items["VERS"].value.startswith("1")
            for item in section.items():
                if is_old and section.role == "well" and item.mnemonic not in _BEFORE_THE_COLON:
                    _, _, after_a_colon = item.value.partition(":")
                    value = ":".join(filter(None, (after_a_colon, item.description)))
                    item = replace(item, value=value.strip())
                if item.name not in items or not items[item.name].value:
                    items[item.name] = item
                if item.name == "EREF" and item.value:
                    heights.add(item.value)
        return cls(items, has_several_references=len(heights) > 1)

    def text(self, *mnemonics: str) -> str:
        """The value of the first of these items that has one."""
        values = [self.items[mnemonic].value for mnemonic in mnemonics if mnemonic in self.items]
        return next((value for value in values if value), "")

    def unit(self, mnemonic: str) -> str:
        """An item's unit, if it has one."""
        return standard_unit(self.items[mnemonic].unit) if mnemonic in self.items else ""

    def number(self, mnemonic: str) -> float | None:
        """An item's value, unless it is no number or is the file's null."""
        first_word, _, _ = self.text(mnemonic).partition(" ")
        value = parse_number(first_word.replace(",", "."))
        is_null = value == parse_number(self.text("NULL"))
        return value if is_measured(value) and not is_null else None

    @property
    def separator(self) -> str:
        """What stands between the values of a row."""
        return _SEPARATORS.get(self.text("DLM").upper(), " ")

    @property
    def is_wrapped(self) -> bool:
        """Whether a row takes several lines."""
        return self.text("WRAP").upper() == "YES"

    def statements(self, depth_unit: str) -> Statements:
        """What the header states. A height without a unit has that of the depths."""
        position, map_unit = self._position()
        return Statements(
            well=self.text("WELL", "UWI") or None,
            kb=self._reference_height(depth_unit if depth_unit in LENGTH else "m"),
            position=position,
            map_unit=map_unit,
        )

    def _position(self) -> tuple[tuple[float, float] | None, str | None]:
        for east, north in zip(_EAST, _NORTH, strict=True):
            x = self.number(east)
            y = self.number(north)
            if x is not None and y is not None and math.hypot(x, y):
                return (x, y), self.unit(east) if self.unit(east) in LENGTH else None
        return position_in(self.text("LOC"))

    def _reference_height(self, unit: str) -> float | None:
        """The height above sea level (m) from which the depths are measured."""
        reference = self.text(*_MEASURED_FROM).upper().replace(".", "")
        stated = self._height(unit, "I_RF", "EREF")
        if stated is None and reference.startswith(_SEA_LEVEL):
            return 0.0
        for beginnings, mnemonics in _HEIGHTS.items():
            if stated is None and reference.startswith(beginnings):
                stated = self._height(unit, *mnemonics)
        if stated is not None:
            return stated
        above_datum = self._height(unit, "APD", "APDAT")
        datum = self._datum_height(unit)
        if above_datum is not None and datum is not None:
            return above_datum + datum
        return self._height(unit, "EKB", "KB", "KBE", "EDF")

    def _datum_height(self, unit: str) -> float | None:
        """The elevation of the permanent datum: the ground on land, and some sea level offshore."""
        datum = self.text("PDAT").upper()
        if datum.startswith("G"):
            return self._height(unit, "EPD", "EPDAT", "EGL", "GL")
        is_zero = 0 in (self.number("EPD"), self.number("EPDAT")) or datum.startswith(_SEA_LEVEL)
        return self._height(unit, "EPD", "EPDAT") or (0.0 if is_zero else None)

    def _height(self, unit: str, *mnemonics: str) -> float | None:
        """The first elevation (m) that these items give. Writers put 0 where they know none."""
        for mnemonic in mnemonics:
            if value := self.number(mnemonic):
                return value * LENGTH.get(self.unit(mnemonic), LENGTH[unit])
        return None


def _sections_about(data: Section, sections: Sequence[Section]) -> list[Section]:
    """The header's sections, less those of other runs, subjects and joined files."""
    place = sections.index(data)
    starts = [k for k, section in enumerate(sections) if section.role == "version"]
    start = max((k for k in starts if k < place), default=0)
    stop = min((k for k in starts if k > place), default=len(sections))
    found = []
    for section in sections[start:stop]:
        is_of_this_run = section.subject == data.subject and section.index in ("", data.index)
        if section.role in ("version", "well") or (section.role == "parameter" and is_of_this_run):
            found.append(section)
    return found
