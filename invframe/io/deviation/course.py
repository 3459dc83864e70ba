"""A well's trajectory, from the angles, vertical depths or offsets in its deviation survey."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.columns import header_of
from invframe.io.deviation.stations import Stations, has_path
from invframe.io.loading import joined, load_tables, select
from invframe.well import WellHeader, WellPath

# A survey has a tie-in point if its first station exceeds this MD (m) and inclination (degrees).
_SHALLOW_START = 50.0
_NEARLY_VERTICAL = 5.0
# The angles may miss the stated trajectory by these metres plus this fraction of the well's reach.
_TOLERANCE_METRES = 15.0
_RELATIVE_TOLERANCE = 0.15


def read_deviation(
    path: str | Path,
    *,
    columns: Sequence[str] | None = None,
    depth: str | None = None,
    horizontal: str | None = None,
    well: str | None = None,
    decimal: str | None = None,
) -> WellPath:
    """Read a deviation survey: MD with inclination and azimuth, or MD with vertical depth.

    Vertical depths and offsets that the file states are used. Angles supply what it does not.

    Parameters
    ----------
    path : str or Path
        A table, or a LAS file with an inclinometry section or with such curves.
    columns : sequence of str, optional
        What each column of numbers is: ``md``, ``inclination``, ``azimuth``, ``tvd``, ``tvdss``,
        ``dx``, ``dy``, ``x``, ``y``, or anything else to skip it. Each may hold a unit.
    depth : str, optional
        The unit of its depths, and of its offsets if nothing else tells.
    horizontal : str, optional
        The unit of its offsets or coordinates.
    well : str, optional
        The well to take from a file of several.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not tell.
    """
    tables = load_tables(Path(path), decimal, subject="inclinometry")
    table = joined(select(tables, has_path, well, key="deviation_well"))
    table = table.renamed(columns, "deviation_columns")
    stations = Stations.of(table, depth, horizontal)
    stated = stations.columns
    md = stated["md"]
    surveyed = None
    if "inclination" in stated:
        surveyed = WellPath.from_angles(md, stated["inclination"], stated["azimuth"])

    header = header_of(table)
    tvd = _vertical_depths(stated, surveyed, header.kb)
    if "tvdss" in stated:
        header = replace(header, kb=float(tvd[0] - stated["tvdss"][0]))
    tied_in = md[0] > _SHALLOW_START and _first_inclination(stated, tvd) > _NEARLY_VERTICAL
    (east, north), header = _offsets(stations, surveyed, header, tied_in)
    trajectory = WellPath(md=md, tvd=tvd, east=east, north=north, header=header, tied_in=tied_in)
    doubts = [
        *_doubt_about_the_start(trajectory, stated),
        *_doubt_about_the_angles(trajectory, surveyed),
    ]
    return replace(trajectory, notes=(*table.notes, *stations.notes, *doubts))


def _vertical_depths(
    stated: Mapping[str, Array], surveyed: WellPath | None, kb: float | None
) -> Array:
    if "tvd" in stated:
        return stated["tvd"]
    if "tvdss" not in stated:
        assert surveyed is not None
        return surveyed.tvd
    if kb is None:  # the well is taken as vertical above its first station
        kb = stated["md"][0] - stated["tvdss"][0]
    return stated["tvdss"] + kb


def _first_inclination(stated: Mapping[str, Array], tvd: Array) -> float:
    if "inclination" in stated:
        return float(stated["inclination"][0])
    md = stated["md"]
    return float(np.degrees(np.arccos(np.clip((tvd[1] - tvd[0]) / (md[1] - md[0]), -1, 1))))


def _offsets(
    stations: Stations, surveyed: WellPath | None, header: WellHeader, tied_in: bool
) -> tuple[Array, WellHeader]:
    """East and north, shape (2, station), and the header with the place they are measured from."""
    stated = stations.columns
    md = stated["md"]
    offsets = np.zeros((2, len(md)))
    if surveyed is not None:
        offsets = np.array([surveyed.east, surveyed.north])
    if "dx" in stated:
        offsets = np.array([stated["dx"], stated["dy"]])
    if "x" not in stated:
        return offsets, header

    assert stations.map_unit is not None
    places = np.array([stated["x"], stated["y"]])
    first = places[:, :1]
    # No station can be farther from the wellhead than its MD.
    if np.hypot(*first) <= md[0] + _TOLERANCE_METRES:
        return offsets if "dx" in stated else places, header
    if "dx" in stated:
        origin = first - offsets[:, :1]
    elif tied_in and header.position is not None:
        origin = np.reshape(header.position, (2, 1)) * (header.map_unit or stations.map_unit)
    else:
        origin = first
    x, y = (origin[:, 0] / stations.map_unit).tolist()
    map_unit = None if stations.assumed else stations.map_unit
    return places - origin, replace(header, position=(x, y), map_unit=map_unit)


def _doubt_about_the_start(trajectory: WellPath, stated: Mapping[str, Array]) -> list[Note]:
    if not trajectory.tied_in or "x" in stated or "dx" in stated:
        return []
    text = (
        f"The path starts at {trajectory.md[0]:.0f} m in a deviated hole, and has no offsets. "
        "The well is taken as vertical above that, so it may be misplaced. "
        "Give a path from the surface, or one with its TVD and offsets."
    )
    return [Note.doubt(text)]


def _doubt_about_the_angles(trajectory: WellPath, surveyed: WellPath | None) -> list[Note]:
    if surveyed is None:
        return []
    displacements = []
    for path in (trajectory, surveyed):
        places = np.array([path.tvd, path.east, path.north])
        displacements.append(places - places[:, :1])
    mismatch = np.linalg.norm(displacements[0] - displacements[1], axis=0).max()
    reach = np.hypot(surveyed.east, surveyed.north).max()
    if mismatch <= _TOLERANCE_METRES + _RELATIVE_TOLERANCE * reach:
        return []
    text = (
        f"The path's own depths and offsets, which are used, lie up to {mismatch:.0f} m from where "
        "its angles lead. Check their units, or leave the wrong columns out of deviation_columns."
    )
    return [Note.doubt(text)]
