"""Numbers as people write them, and the marks that stand for no number."""

import re
from collections.abc import Sequence

#: Null values in any table, declared or not.
NULL_VALUES = (-999.25, -999.0, -999.99, -999.9, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0)
#: Null values only where a value of that size is impossible: in a log, a horizon or a trace.
HIGH_NULL_VALUES = (999.25, 9999.0, 9999.25, 9999.99, 99999.0, 999999.0, 9999900.0, 9999999.0)
#: No measurement is as large as this. 1e30 is the usual "undefined".
LARGEST_VALUE = 1e20

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+(\.\d*)?")
_NULL = re.compile(
    r"-{0,3}|\*+|[-+]?(nan|inf|infinity)|\(?null\)?|none|n/?a|err|undef(ined)?"
    r"|#(n/a|[a-z/0]+[!?])|-?1[.,]#\w+",
    re.IGNORECASE,
)
_MARKS_SWAPPED = str.maketrans(",.", ".,")
# A number such as 1,020 or 1.020 is a thousand times larger in some countries than in others.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The value of a cell, NaN if it marks a missing one, or None if it is text.

    Examples
    --------
    >>> parse_number("1.234,5", decimal=","), parse_number("****"), parse_number("shale")
    (1234.5, nan, None)
    """
    if decimal == ",":
        cell = cell.translate(_MARKS_SWAPPED)
    if _NUMBER.fullmatch(cell):
        return float(cell.lower().replace("d", "e"))
    if _GROUPED.fullmatch(cell) or _SPACED.fullmatch(cell):
        return float(re.sub("[, '’]", "", cell))
    return float("nan") if _NULL.fullmatch(cell) else None


def is_measured(value: float | None) -> bool:
    """Whether a parsed cell is a number, and no null marker."""
    return value is not None and abs(value) < LARGEST_VALUE and value not in NULL_VALUES


def decimal_mark(rows: Sequence[Sequence[str]]) -> str:
    """The decimal mark under which more of these cells are numbers.

    Where all could be read either way, the mark is a decimal one, unless a column goes on from
    such as 990 to such as 1,020.
    """
    marked = _marked_numbers(rows)
    with_point = sum(parse_number(cell, ".") is not None for cell in marked)
    with_comma = sum(parse_number(cell, ",") is not None for cell in marked)
    if with_point != with_comma:
        return "." if with_point > with_comma else ","
    only_commas = bool(marked) and not any("." in cell for cell in marked)
    if _passes_a_thousand(rows):
        return "." if only_commas else ","
    return "," if only_commas else "."


def doubtful_number(rows: Sequence[Sequence[str]]) -> str | None:
    """A cell with a comma, if nothing in the rows tells whether it marks decimals or thousands."""
    marked = _marked_numbers(rows)
    either_way = all(_EITHER_WAY.fullmatch(cell) and "," in cell for cell in marked)
    if marked and either_way and not _passes_a_thousand(rows):
        return marked[0]
    return None


def _marked_numbers(rows: Sequence[Sequence[str]]) -> list[str]:
    marked = [cell for cells in rows for cell in cells if "," in cell or "." in cell]
    return [
        cell
        for cell in marked
        if parse_number(cell, ".") is not None or parse_number(cell, ",") is not None
    ]


def _passes_a_thousand(rows: Sequence[Sequence[str]]) -> bool:
    has_hundreds = set()
    has_thousands = set()
    for cells in rows:
        for column, cell in enumerate(cells):
            if _HUNDREDS.fullmatch(cell) and is_measured(float(cell)):
                has_hundreds.add(column)
            elif _EITHER_WAY.fullmatch(cell) and len(cell.lstrip("-+")) == len("1,020"):
                has_thousands.add(column)
    return bool(has_hundreds & has_thousands)
