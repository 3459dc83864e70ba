"""The sections of a LAS file, and the items in those of its header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from invframe.io.numbers import parse_number
from invframe.io.text import Line
from invframe.io.units import KNOWN, standard_unit

_START = re.compile(r"^[ \t]*~[vwc]", re.IGNORECASE | re.MULTILINE)
# A LAS file has its first section within this many characters.
_LONGEST_LEAD = 50_000
_TITLE = re.compile(r"\s*~\s*([^\s|\[]*)\s*(\[\s*\d+\s*\])?[^|]*(?:\|\s*(\S+(?: *\[\d+\])?))?")
# In LAS 3.0, a description may end in a format and in links to other items.
_FORMAT_AND_LINKS = re.compile(r"\s*(\{[^{}]*\})?\s*(\|[^|:]*)?$")
_STRING_OR_ARRAY = re.compile(r"S\d*|A[FEIS][\d.E+]*(;.*)?")
# The unit of depths that come from DLIS, whose dot and space would divide the line wrongly.
_TENTHS_OF_AN_INCH = re.compile(r"\.0?\.1 ?in\b", re.IGNORECASE)
_INDEX = re.compile(r"\s*\[\d+\]$")
# Before 3.0 only a title's first letter counts, so these may go on in any way.
_OLD_TITLES = re.compile(r"curve|ascii|a(?=_)|well|parameter")
_LOG_TITLES = {
    "definition": ("c", "curve", "curves", "curve_information", "log_definition"),
    "data": ("a", "ascii", "ascii_log_data", "log", "log_data"),
    "parameter": ("p", "parameter", "parameters", "parameter_information", "log_parameter"),
}
_ROLES_BY_LETTER = {"v": "version", "w": "well", "p": "parameter", "c": "definition", "a": "data"}
# The sections that LAS 3.0 defines for other data than logs.
_OTHER_SUBJECTS = ("core", "drilling", "inclinometry", "tops", "test", "perforation")


@dataclass(frozen=True)
class Item:
    """A line ``MNEM.UNIT VALUE : DESCRIPTION {FORMAT}``. The mnemonic is in capitals."""

    mnemonic: str
    unit: str = ""
    value: str = ""
    description: str = ""
    format: str = ""

    @property
    def name(self) -> str:
        """The mnemonic without a suffix such as ``[2]``, which counts runs or array members."""
        return _INDEX.sub("", self.mnemonic)

    @property
    def is_no_curve(self) -> bool:
        """Whether its format says that it is text, or one member of an array."""
        is_indexed = self.name != self.mnemonic
        is_other = _STRING_OR_ARRAY.fullmatch(self.format) is not None
        return is_other and (is_indexed or self.format.startswith("S"))


@dataclass(frozen=True, eq=False)
class Section:
    """What follows a line that starts with a tilde.

    Attributes
    ----------
    word, index : str
        The title's first word in lower case, and any suffix such as ``[2]`` after it.
    link : str
        The definition that the title names after a bar, in lower case.
    lines : list
        The section's lines, without blank lines and comments.
    """

    word: str
    index: str
    link: str
    lines: list[Line]

    @property
    def name(self) -> str:
        """What a link to this section says."""
        return self.word + self.index

    @property
    def is_standard(self) -> bool:
        """Whether the title is one of a log's usual ones, and does not only start like one."""
        return any(self.word in titles for titles in _LOG_TITLES.values())

    @property
    def subject(self) -> str:
        """``log``, or what else the section is about, such as ``inclinometry``."""
        if self.is_standard:
            return "log"
        subject, _, role = self.word.rpartition("_")
        if role in _LOG_TITLES:
            return subject
        return self.word if self.word.startswith(_OTHER_SUBJECTS) or self.link else "log"

    @property
    def role(self) -> str:
        """``version``, ``well``, ``parameter``, ``definition``, ``data``, or else empty."""
        for role, titles in _LOG_TITLES.items():
            if self.word in titles or self.word.endswith(f"_{role}"):
                return role
        if self.subject != "log":
            return "data"
        return _ROLES_BY_LETTER.get(self.word[:1], "")

    def items(self) -> list[Item]:
        """One item for each line. lasio divides them."""
        return [_item(line, is_curve=self.role == "definition") for _, line in self.lines]


def is_las(text: str) -> bool:
    """Whether a text starts as a LAS file does."""
    return _START.search(text, 0, _LONGEST_LEAD) is not None


def sections_of(text: str) -> list[Section]:
    """All sections, in their order."""
    sections: list[Section] = []
    for number, line in enumerate(text.split("\n"), start=1):
        stripped = line.strip()
        if stripped.startswith("~") and (title := _TITLE.match(line.lower())):
            word, index, link = (part.replace(" ", "") for part in title.groups(""))
            link = _plain_title(link.removeprefix("~"))
            sections.append(Section(word=_plain_title(word), index=index, link=link, lines=[]))
        elif sections and stripped and not stripped.startswith("#"):
            sections[-1].lines.append((number, line))
    return sections


def _plain_title(title: str) -> str:
    start = _OLD_TITLES.match(title)
    index = _INDEX.search(title)
    return title if start is None else start[0] + (index[0] if index else "")


def definition_of(data: Section, sections: Sequence[Section]) -> Section | None:
    """The section that names the columns of some data: the linked one, or else the last before."""
    place = sections.index(data)
    nearest_first = [*reversed(sections[:place]), *sections[place:]]
    definitions = [section for section in nearest_first if section.role == "definition"]
    for section in definitions:
        if section.name == data.link:
            return section
    same_subject = [section for section in definitions if section.subject == data.subject]
    same_subject.sort(key=lambda section: (section.index != data.index, not section.is_standard))
    return same_subject[0] if same_subject else None


def _item(line: str, is_curve: bool) -> Item:
    from lasio.reader import read_header_line

    line = line.strip()
    if line.startswith('"') and line.endswith('"'):  # LAS 1.2 allows it, for spreadsheets
        line = line.strip('"')
    line = _TENTHS_OF_AN_INCH.sub(".0.1in ", line, count=1)
    ending = _FORMAT_AND_LINKS.search(line)
    format_ = ""
    if ending and ":" in line[: ending.start()]:
        format_ = (ending[1] or "").strip("{} ").upper()
        line = line[: ending.start()]
    try:
        parts = read_header_line(line, section_name="Curves" if is_curve else "Well")
    except Exception:  # a line in no known form names nothing that is used
        return Item(mnemonic=line.upper())
    unit, _, _ = parts["unit"].partition(":")
    value = parts["value"]
    first_word, _, rest = value.partition(" ")
    # LAS 1.2 allows spaces after the dot. A well may be called M, though.
    if not unit and standard_unit(first_word) in KNOWN and (is_curve or parse_number(rest.strip())):
        unit = first_word
        value = rest.strip()
    return Item(
        mnemonic=parts["name"].upper(),
        unit=unit,
        value=value,
        description=parts["descr"],
        format=format_,
    )
