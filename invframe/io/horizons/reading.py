"""Horizons from a file in any of their formats."""

import re
from collections.abc import Sequence
from pathlib import Path

from invframe._support.errors import InputError, suggest
from invframe.io.files import first_bytes, read_bytes
from invframe.io.horizons.grids import (
    IRAP_BINARY_MARK,
    is_irap,
    is_zmap,
    parse_irap,
    parse_irap_binary,
    parse_zmap,
)
from invframe.io.horizons.horizon import Horizon, Surface
from invframe.io.horizons.iesx import is_iesx, parse_iesx
from invframe.io.horizons.picks import has_picks, surfaces_in
from invframe.io.loading import load_tables
from invframe.io.table import simplified
from invframe.io.text import read_plain, read_start

# How CPS-3, Surfer, ESRI and EarthVision begin their grids.
_OTHER_GRID = re.compile(r"(?im)^(FSASCI|DSAA|ncols\s+\d+)\b")
_KEY = "background.horizons.0"


def read_horizon(
    path: str | Path,
    *,
    name: str | None = None,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    null: float | None = None,
    decimal: str | None = None,
) -> Horizon:
    """Read a horizon from a table of picks, an IESX file, or a ZMAP+ or Irap grid.

    Without column names, the positions come first and the time follows them.

    Parameters
    ----------
    path : str or Path
    name : str, optional
        The horizon to take from a file of several.
    columns : sequence of str, optional
        What each column of numbers is: ``inline``, ``crossline``, ``cdp``, ``x``, ``y``, ``twt``,
        ``owt``, or anything else to skip it.
    unit : {"ms", "s"}, optional
    null : float, optional
        A value that marks a missing pick, besides the usual ones.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not tell.
    """
    horizons = read_horizons(
        path, name=name, columns=columns, unit=unit, null=null, decimal=decimal
    )
    if len(horizons) > 1:
        names = ", ".join(horizon.name for horizon in horizons)
        raise InputError(f"{path}: holds several horizons ({names}). Choose one by its name.")
    return horizons[0]


def read_horizons(
    path: str | Path,
    *,
    name: str | None = None,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    null: float | None = None,
    decimal: str | None = None,
    key: str = _KEY,
) -> list[Horizon]:
    """Read all horizons of a file, or the one with a name.

    Parameters
    ----------
    path, name, columns, unit, null, decimal
        As for `read_horizon`.
    key : str
        The project's table for this file, which messages name.
    """
    path = Path(path)
    surfaces = _in_a_horizon_format(path)
    if surfaces is None:
        surfaces = _in_tables(path, columns, decimal, key)
    elif columns is not None:
        raise InputError(f"{path}: is no table, so {key}.columns has no use. Remove it.")
    if not surfaces:
        raise InputError(f"{path}: holds no picks. Export it again.")
    if name is not None:
        names = [surface.name for surface in surfaces]
        surfaces = [surface for surface in surfaces if simplified(surface.name) == simplified(name)]
        if not surfaces:
            hint = suggest(name, filter(None, names))
            raise InputError(f"{path}: has no horizon '{name}', which {key}.name asks for. {hint}")
    return [surface.in_time(path, unit, null, key) for surface in surfaces]


def has_a_horizon_format(path: Path) -> bool:
    """Whether a file is a grid or an IESX file."""
    if first_bytes(path, len(IRAP_BINARY_MARK)) == IRAP_BINARY_MARK:
        return True
    start = read_start(path)
    return is_zmap(start) or is_irap(start) or is_iesx(start) or bool(_OTHER_GRID.search(start))


def _in_a_horizon_format(path: Path) -> list[Surface] | None:
    if not has_a_horizon_format(path):
        return None
    if first_bytes(path, len(IRAP_BINARY_MARK)) == IRAP_BINARY_MARK:
        return [parse_irap_binary(path, read_bytes(path))]
    text = read_plain(path)
    if is_irap(text):
        return [parse_irap(path, text)]
    if is_zmap(text):
        return [parse_zmap(path, text)]
    if is_iesx(text):
        return parse_iesx(path, text)
    raise InputError(
        f"{path}: is a grid in a format that is not read. "
        "Export it as ZMAP+, as Irap, or as points with x, y and time."
    )


def _in_tables(
    path: Path, columns: Sequence[str] | None, decimal: str | None, key: str
) -> list[Surface]:
    tables = load_tables(path, decimal)
    tables = [table for table in tables if has_picks(table)] or tables[:1]
    return [
        surface
        for table in tables
        for surface in surfaces_in(table.renamed(columns, f"{key}.columns"), key)
    ]
