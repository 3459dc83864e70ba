"""Checkshots and other time-depth tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.errors import suggest
from invframe.io.columns import ALIASES, depth_unit, downwards, unit_of
from invframe.io.logs import load_table
from invframe.io.table import Table, simplified
from invframe.io.units import LENGTH, TIME
from invframe.note import Note
from invframe.well import Checkshots, Logs

# Mean velocities (m/s) over a whole survey that are believed.
_SLOWEST, _FASTEST = 1400.0, 6500.0


def read_checkshots(
    path: str | Path,
    *,
    well: str | None = None,
    columns: Sequence[str] | None = None,
    depth: str | None = None,
    time: str | None = None,
    logs: Logs | None = None,
) -> Checkshots:
    """Read depths and one-way or two-way times.

    Parameters
    ----------
    path : str or Path
    well : str, optional
        The well to take from a file of several.
    columns : sequence of str, optional
        What each column of numbers is: ``md``, ``tvd``, ``tvdss``, ``twt``, ``owt``, or anything
        else to skip it.
    depth, time : str, optional
        Their units.
    logs : Logs, optional
        Their sonic settles what the file leaves open.
    """
    table = one_well(load_table(Path(path)), well).renamed(columns, "checkshot_columns")
    notes: list[Note] = []
    kinds = {name: k for name in ALIASES if (k := table.find(ALIASES[name])) is not None}
    headless = not kinds and len(table.names) == 2
    if headless:
        kinds = {"md": 0, "time": 1}
        notes.append(
            Note("checkshots", "With no column names, they are taken as measured depth, then time.")
        )
    way: str | None = next((name for name in ("twt", "owt", "time") if name in kinds), None)
    if way is None or not kinds.keys() & {"md", "tvd", "tvdss"}:
        raise table.error(
            "needs a depth and a time column. Say which is which: "
            'checkshot_columns = ["md", "twt"].'
        )
    depths: dict[str, Array] = {}
    for name in ("md", "tvd", "tvdss"):
        if name in kinds:
            length_unit, guesses = depth_unit(table, kinds[name], depth, "units.checkshot_depth")
            depths[name] = downwards(table.values[:, kinds[name]]) * LENGTH[length_unit]
            notes += [guess for guess in guesses if guess not in notes]
    raw = downwards(table.values[:, kinds[way]])
    complete = np.flatnonzero(np.isfinite([raw, *depths.values()]).all(axis=0))
    levels, first, group = np.unique(
        next(iter(depths.values()))[complete], return_index=True, return_inverse=True
    )
    if len(levels) < 2:
        raise table.error("has fewer than two levels with both a depth and a time.")
    if len(levels) < len(complete):
        notes.append(
            Note(
                "checkshots",
                f"The times of {len(complete) - len(levels)} repeated depths are averaged.",
            )
        )
    raw = np.bincount(group, raw[complete]) / np.bincount(group)
    depths = {name: values[complete[first]] for name, values in depths.items()}
    falls = np.flatnonzero(np.diff(raw) <= 0)
    if len(falls) and (np.diff(raw).min() < -0.003 * raw.max() or len(falls) > 0.2 * len(raw)):
        row = complete[first[np.diff(raw).argmin() + 1]]
        raise table.error("the time does not rise with depth here. Correct or remove the row.", row)
    unit = unit_of(table, kinds[way], time, TIME, "units.checkshot_time")
    unit, way = _settle(table, depths, raw, unit, way, logs)
    notes.append(
        Note("checkshots", f"Times are {'one' if way == 'owt' else 'two'}-way, in {unit}.")
    )
    rising = raw > np.r_[-np.inf, np.maximum.accumulate(raw)[:-1]]
    if not rising.all():
        notes.append(
            Note("checkshots", f"{(~rising).sum()} levels whose times do not rise are left out.")
        )
    times = raw[rising] * TIME[unit] * (2 if way == "owt" else 1)
    return Checkshots(
        times, {name: values[rising] for name, values in depths.items()}, tuple(notes)
    )


def well_names(table: Table) -> Array | None:
    """The well of each row, if the table has such a column."""
    names = ("well", "wellname", "wellbore", "uwi")
    return next((values for name, values in table.text.items() if simplified(name) in names), None)


def one_well(table: Table, well: str | None) -> Table:
    """The rows of one well, from a table that may hold several."""
    names = well_names(table)
    if names is None or len(set(names)) == 1:
        return table
    mine = np.array([simplified(name) == simplified(well or "") for name in names])
    mine = names == well if (names == well).any() else mine
    if len(set(names[mine])) != 1:
        raise table.error(
            f"holds several wells, and none is called '{well or ''}'. Set checkshot_well. "
            + suggest(well or "", set(names.tolist()))
        )
    return table.take(mine)


def _settle(
    table: Table,
    depths: dict[str, Array],
    raw: Array,
    unit: str | None,
    way: str,
    logs: Logs | None,
) -> tuple[str, str]:
    """The one unit and way, of those left open, that gives a believable velocity."""
    vertical = depths.get("tvdss", depths.get("tvd", depths.get("md")))
    assert vertical is not None
    options = {
        (u, w): np.ptp(vertical) / (np.ptp(raw) * TIME[u] / (1 if w == "owt" else 2))
        for u in ([unit] if unit else ["ms", "s"])
        for w in ([way] if way != "time" else ["twt", "owt"])
    }
    # Measured depth in a deviated well overstates the velocity.
    fastest = _FASTEST * (1.5 if set(depths) == {"md"} and way != "time" else 1)
    fitting = [option for option, speed in options.items() if _SLOWEST <= speed <= fastest]
    if len(fitting) > 1 and logs is not None and logs.domain in depths and "vp" in logs.curves:
        own, sonic = depths[logs.domain], logs.curves["vp"]
        inside = np.isfinite(sonic) & (logs.index >= own[0]) & (logs.index <= own[-1])
        if inside.sum() > 10:
            ends = logs.index[inside][[0, -1]]
            local = (
                np.ptp(ends) / np.ptp(np.interp(ends, own, raw)) * np.ptp(raw) / np.ptp(vertical)
            )
            slowness = np.mean(1 / sonic[inside])
            fitting = [o for o in fitting if abs(np.log(options[o] * local * slowness)) < 0.25]
            fitting = fitting or list(options)
    if len(fitting) == 1:
        return fitting[0]
    speeds = ", ".join(f"{speed:.4g} m/s as {w} in {u}" for (u, w), speed in options.items())
    cause = "could be one-way or two-way" if fitting else "contradict its depths"
    raise table.error(
        f"its times {cause}: the mean velocity is {speeds}. Set checkshot_columns (such as "
        '["md", "owt"]), units.checkshot_time or units.checkshot_depth.'
    )
