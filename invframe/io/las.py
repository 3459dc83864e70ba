"""LAS 1.2, 2.0 and 3.0 files as tables.

lasio reads the header. The data go through our table reader, since lasio reflows a short row into
the next one and so shifts every later value into another curve.
"""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe.errors import InputError
from invframe.io.table import Row, Table, build_table, split_cells
from invframe.io.text import parse_number
from invframe.io.units import standard_unit

_DATA = re.compile(r"(?i)\s*~(a|log_data)")


def is_las(lines: Sequence[str]) -> bool:
    """Whether the lines start as a LAS file does."""
    return any(re.match(r"(?i)\s*~[vwc]", line) for line in lines[:200])


def parse_las(path: Path, lines: Sequence[str]) -> Table:
    """The curves of a LAS file. The well's name is the table's preamble."""
    import lasio

    start = next((k for k, line in enumerate(lines) if _DATA.match(line)), len(lines))
    header = "\n".join(_header(lines[:start]))
    logging.getLogger("lasio").setLevel(logging.ERROR)
    try:
        las = lasio.read(io.StringIO(header + "\n"), ignore_data=True, mnemonic_case="upper")
    except Exception as error:  # lasio raises many kinds
        cause = str(error).strip().splitlines()[-1][:200] if str(error).strip() else "unreadable"
        raise InputError(f"{path}: the LAS header is damaged ({cause}). Mend that line.") from None

    def setting(section: object, name: str) -> str:
        return str(section[name].value).strip() if name in section else ""  # type: ignore[index,operator]

    separator = {"COMMA": ",", "TAB": "\t"}.get(setting(las.version, "DLM").upper(), " ")
    rows: list[Row] = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if line.lstrip().startswith("~"):
            break
        if line.strip() and not line.lstrip().startswith("#"):
            spaced = re.sub(r"(?<=\d)-(?=\d)", " -", line)  # fixed-width values that touch
            rows.append((number, split_cells(spaced, separator if separator in line else " ")))
    if not rows or not len(las.curves):
        raise InputError(f"{path}: has a LAS header but no log data. Export it with its curves.")
    names = [curve.original_mnemonic for curve in las.curves]
    if setting(las.version, "WRAP").upper() == "YES":
        rows = _unwrapped(rows, len(names))
    whole = [cells for _, cells in rows[:200] if len(cells) == len(names)]
    numeric = [k for k in range(len(names)) if not whole or any(_numeric(c[k]) for c in whole)]
    units = [standard_unit(curve.unit) for curve in las.curves]
    units[0] = units[0] or (standard_unit(las.well["STRT"].unit) if "STRT" in las.well else "")
    table = build_table(path, rows, names, units, numeric)
    null = parse_number(setting(las.well, "NULL").replace(",", "."))
    table.values[:, 1:][table.values[:, 1:] == null] = np.nan
    return replace(table, preamble=(setting(las.well, "WELL"),))


def _header(lines: Sequence[str]) -> Iterator[str]:
    """The version, well and log-curve sections. The others are not needed, and may be anything."""
    wanted = False
    for line in map(str.strip, lines):
        if line.startswith("~"):
            title = re.match(r"(?i)~(?:([vw])|c(?!\w*_d)|log_definition)", line)
            if wanted := bool(title):
                yield f"~{((title and title[1]) or 'C').upper()}"
        elif wanted:
            # lasio takes version 3 only with its data, and these sections read the same in 2.0.
            yield re.sub(r"(?i)^(VERS\s*\.\s+)3[.\d]*", r"\g<1>2.0", line)


def _numeric(cell: str) -> bool:
    return parse_number(cell) is not None or parse_number(cell, ",") is not None


def _unwrapped(rows: Sequence[Row], width: int) -> list[Row]:
    """Each record starts on a line of its own, so one that is short or long shows as such."""
    records: list[Row] = []
    for number, cells in rows:
        if records and len(records[-1][1]) < width:
            records[-1][1].extend(cells)
        else:
            records.append((number, list(cells)))
    return records
