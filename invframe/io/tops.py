"""A well's tops, from a table of names and depths or times."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.io.columns import DEPTHS, depth_unit, depths_and_times, downwards, unit_of
from invframe.io.loading import joined, load_tables, select
from invframe.io.table import Table, simplified
from invframe.io.table.wells import well_names
from invframe.io.units import LENGTH, TIME
from invframe.note import Note

_NAME_COLUMNS = "top topname surface formation marker pick horizon unit zone name".split()
# Times below this are taken as seconds.
_MOST_SECONDS = 20


@dataclass(frozen=True, eq=False)
class Tops:
    """Their `names`, and their `places` by kind: ``md``, ``tvd``, ``tvdss`` (m) or ``twt`` (s)."""

    names: list[str]
    places: dict[str, Array]
    notes: tuple[Note, ...] = ()


def read_tops(path: Path, well: str, depth: str | None, decimal: str | None) -> Tops:
    """Those of a `well`, with any unit of `depth` and `decimal` mark that the user gave."""
    tables = load_tables(path, decimal)
    table = joined(select(tables, lambda own: bool(depths_and_times(own)), well, "tops_well"))
    columns = depths_and_times(table)
    places = {}
    notes = list(table.notes)
    for kind in DEPTHS:
        if kind in columns:
            unit, said = depth_unit(table, columns[kind], depth, "units.tops_depth")
            places[kind] = downwards(table.column(columns[kind])) * LENGTH[unit]
            notes += [note.about(path.name) for note in said]
    if "twt" in columns:
        times = downwards(table.column(columns["twt"]))
        guess = "s" if np.nanmax(times) < _MOST_SECONDS else "ms"
        places["twt"] = (
            times * TIME[unit_of(table, columns["twt"], None, TIME, "its unit") or guess]
        )
    if not places:
        raise table.error('has no column of depths or times. Head one "MD (m)" or "TWT (ms)".')
    return Tops(names=_names(table), places=places, notes=tuple(notes))


def _names(table: Table) -> list[str]:
    by_key = {simplified(name): words for name, words in table.text.items()}
    wells = well_names(table)
    others = [own for own in by_key.values() if wells is None or (own != wells).all()]
    for words in (*(by_key[key] for key in _NAME_COLUMNS if key in by_key), *others):
        return [str(word) for word in words]
    raise table.error('has no column of names. Head one "Top".')
