"""The gamma ray log. It only guides the prediction of missing logs, so it never stops a run."""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.numbers import HIGH_NULL_VALUES
from invframe.io.table import Table

# The usual mnemonics of gamma ray, the most trusted first.
_MNEMONICS = "gr gammaray gamma grc ecgr grd sgr hsgr cgr hcgr gredtc grs grr gam".split()
# A curve in API units has its median in this range. Another is normalised, or in counts.
_USUAL_MEDIAN = (5.0, 300.0)
_HIGHEST = 2000.0


def read_gamma_ray(table: Table, chosen: int | None) -> tuple[Array | None, list[Note]]:
    """API units from the `chosen` column or the likeliest, with NaN for nulls, and a note."""
    notes = []
    for place in table.matches(_MNEMONICS) if chosen is None else [chosen]:
        cells = table.values[:, place]
        is_value = (cells > 0) & (cells < _HIGHEST) & ~np.isin(cells, HIGH_NULL_VALUES)
        label = table.names[place]
        low, high = _USUAL_MEDIAN
        if is_value.any() and low <= np.median(cells[is_value]) <= high:
            return np.where(is_value, cells, np.nan), [Note("logs", f"Gamma ray is {label}.")]
        notes.append(Note("logs", f"{label} is no gamma ray in API units, and is not used."))
    return None, notes
