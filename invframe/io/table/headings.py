"""The names and units of a table's columns, from the lines above its data."""

import re
from collections.abc import Sequence

from invframe.io.table.cells import split_cells
from invframe.io.table.layout import Layout
from invframe.io.units import KNOWN, split_qualifiers, split_unit

#: A column's name and its unit. Either may be empty.
Heading = tuple[str, str]

# Names of several words, which a split at spaces must keep whole.
_PHRASES = re.compile(
    r"(?i)\b(two|one)[ -]way( travel)? time|measured depth|(true )?vertical depth|tvd ss|twt picked"
)
# OpendTect writes "3: Z", and EarthVision "Field: 3 z milliseconds".
_NUMBERED = re.compile(r"\s*(\d+):\s*(.+)")
_NAME_AND_UNIT = re.compile(r"(?i)\s*(md|tvd\w*|[ot]wt)(\s*[(\[]|[ _](m|ft)$|$)")
# What stands above "Depth" or "Time" where a name takes two rows.
_FIRST_HALF = re.compile(r"(?i)\s*(measured|(true )?vertical|sub-?sea|(one|two)[- _]?way)\s*")
_FIELD = re.compile(r"(?i)\s*field:\s*(\d+)\s+(\S+)\s*(\S*)")


def headings_in(above: Sequence[str], layout: Layout) -> list[Heading]:
    """One heading for each column."""
    listed = _listed(above, layout)
    if listed is not None:
        return [split_unit(heading) for heading in listed]
    with_words = [line for line in above if re.search(r"[^\W\d_]", line)]
    rows = [fields for line in with_words if (fields := _fields(line, layout))]
    if not rows:
        return [("", "")] * layout.width
    if len(rows) == 1 or not _is_row_of_units(rows[-1], layout):
        return [split_unit(heading) for heading in rows[-1]]
    headings = []
    topmost = rows[-3] if len(rows) > 2 else [""] * layout.width
    for top, upper, lower in zip(topmost, rows[-2], rows[-1], strict=True):
        name, name_unit = split_unit(f"{top} {upper}" if _FIRST_HALF.fullmatch(top) else upper)
        qualifiers, unit = split_qualifiers(lower)
        headings.append((f"{name} {qualifiers}".strip(), unit or name_unit))
    return headings


def _listed(above: Sequence[str], layout: Layout) -> list[str] | None:
    """The headings, if the file gives each a line of its own."""
    upper = [line.strip().upper() for line in above]
    if "BEGIN HEADER" in upper and "END HEADER" in upper:  # Petrel
        block = above[upper.index("BEGIN HEADER") + 1 : upper.index("END HEADER")]
        names = [line.split(",")[-1] for line in block]
        return _for_all_columns(names, layout) or [""] * layout.width
    by_number = {}
    for line in above:
        if field := _FIELD.match(line):
            number, name, unit = field.groups()
            _, standard = split_qualifiers(unit)
            by_number[int(number)] = f"{name} ({unit})" if standard in KNOWN else name
        elif numbered := _NUMBERED.fullmatch(line):
            by_number[int(numbered[1])] = numbered[2]
    if len(by_number) < 2:
        return None
    return _for_all_columns([by_number[number] for number in sorted(by_number)], layout)


def _for_all_columns(names: list[str], layout: Layout) -> list[str] | None:
    """A name for each column, from those of all columns, or of all that hold numbers."""
    if layout.width - layout.optional <= len(names) <= layout.width:
        return names + [""] * (layout.width - len(names))
    if len(names) != len(layout.numeric):
        return None
    by_column = dict(zip(layout.numeric, names, strict=True))
    return [by_column.get(column, "") for column in range(layout.width)]


def _fields(line: str, layout: Layout) -> list[str] | None:
    """A line as one heading for each column, by the first rule that gives that many."""
    splits = []
    if layout.separator != " ":
        splits.append(split_cells(line, layout.separator)[: layout.width])
    splits.append(_words_with_their_units(line))
    splits.append(re.split(r"\s{2,}|\t", line.strip()))
    splits += [split_cells(line, separator) for separator in " ,;"]
    whole = [fields for fields in splits if len(fields) == layout.width]
    if whole:
        return whole[0]
    padded = (_for_all_columns(fields, layout) for fields in splits if len(fields) > 1)
    return next((fields for fields in padded if fields), None)


def _words_with_their_units(line: str) -> list[str]:
    joined = _PHRASES.sub(lambda match: match[0].replace(" ", "_"), line)
    if '"' in joined:
        return split_cells(joined, " ")
    return re.findall(r"(?:\s*[(\[][^()\[\]]*[)\]]|\S)+", joined.strip())


def _is_row_of_units(fields: Sequence[str], layout: Layout) -> bool:
    if any(_NAME_AND_UNIT.match(fields[column]) for column in layout.numeric):
        return False
    units = [split_qualifiers(fields[column])[1] for column in layout.numeric]
    known = sum(unit in KNOWN for unit in units)
    return known > 0 and known + units.count("") >= min(2, len(units) - 1)
