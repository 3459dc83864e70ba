"""The sheets of an ``.xlsx`` workbook, as text for the reader of tables."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path

from invframe._support.errors import InputError
from invframe.io.files import LARGEST_TEXT_BYTES, first_bytes, read_bytes
from invframe.io.text import plain

_ZIP_MARK = b"PK\x03\x04"


def is_spreadsheet(path: Path) -> bool:
    """Whether a file is a zip archive, as a workbook is."""
    return first_bytes(path, len(_ZIP_MARK)) == _ZIP_MARK


def sheets_as_text(path: Path) -> dict[str, str]:
    """Each visible sheet that has cells, by name. A line is a row, with tabs between its cells."""
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive:
            size = sum(member.file_size for member in archive.infolist())
        sheets = _sheets(content) if size <= LARGEST_TEXT_BYTES else None
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"{path}: is an archive, but no .xlsx workbook that can be read ({error}). "
            "Unpack it, or export it as CSV."
        ) from None
    if sheets is None:
        raise InputError(f"{path}: unpacks to over 1 GB. Export a part of it.")
    if not sheets:
        raise InputError(f"{path}: has no sheet with values. Export it again.")
    return sheets


def _sheets(content: io.BytesIO) -> dict[str, str]:
    import openpyxl

    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        workbook = openpyxl.load_workbook(content, read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # some writers state wrong ones
                sheets[sheet.title] = _as_text(list(sheet.iter_rows(values_only=True)))
    return {name: text for name, text in sheets.items() if text.strip()}


def _as_text(rows: Sequence[Sequence[object]]) -> str:
    width = max(map(len, rows), default=0)
    lines = []
    for row in rows:
        cells = [_cell(value) for value in row]
        lines.append("\t".join(cells + [""] * (width - len(cells))))
    return plain("\n".join(lines))


def _cell(value: object) -> str:
    if value is None:
        return ""
    return " ".join(str(value).replace('"', "'").split())
