"""Well logs from LAS files and text tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.errors import suggest
from invframe.io.columns import ALIASES, depth_unit, downwards, unit_of
from invframe.io.las import is_las, parse_las
from invframe.io.table import Table, parse_table, simplified
from invframe.io.text import read_lines
from invframe.io.units import DENSITY, LENGTH, SLOWNESS, TIME, VELOCITY, standard_unit
from invframe.note import Note
from invframe.properties import PLAUSIBLE
from invframe.well import Logs

#: The usual names of each curve, the most trusted first.
MNEMONICS = {
    "vp": "vp pvel velp pvelocity pwave pwavevelocity dtco dtc dt dtp dt4p "
    "ac sonic dtcomp dt24 dtln",
    "vs": "vs svel vels svelocity swave swavevelocity dtsm dts dtsh acs dtshear dt2 dt1 dt4s",
    "density": "rhob rhoz den dens density rho zden bulkdensity zdnc rhom rho8",
}
# The medians that are believed when a unit has to be told from the values.
_USUAL = {"vp": (1500.0, 6500.0), "vs": (300.0, 4000.0), "density": (1500.0, 3200.0)}
_COMMON = {"vp": ("m/s", "km/s", "ft/s", "us/ft", "us/m"), "density": ("kg/m3", "g/cm3")}


def read_logs(
    path: str | Path,
    curves: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> Logs:
    """Read Vp, Vs and density, as velocities or slownesses, in depth or in time.

    Parameters
    ----------
    path : str or Path
    curves : mapping, optional
        The file's name for ``vp``, ``vs`` or ``density``, and for one of ``md``, ``tvd``,
        ``tvdss``, ``twt`` and ``owt``.
    units : mapping, optional
        The true unit of ``vp``, ``vs``, ``density``, ``depth`` or ``time``.
    """
    return logs_from_table(load_table(Path(path)), curves or {}, units or {})


def load_table(path: Path) -> Table:
    """The table of a LAS file or of any other text file."""
    lines = read_lines(path)
    return parse_las(path, lines) if is_las(lines) else parse_table(path, lines)


def logs_from_table(table: Table, curves: Mapping[str, str], units: Mapping[str, str]) -> Logs:
    """`read_logs` for a table that is already read."""
    notes: list[Note] = []
    found: dict[str, Array] = {}
    for name in MNEMONICS:
        values, curve_notes = _curve(table, name, curves.get(name), units.get(name), found)
        notes += curve_notes
        if values is not None:
            found[name] = values
    if not found:
        listed = ", ".join(name for name in table.names if name) or "no column names"
        raise table.error(
            f"has no sonic or density curve that is known by name (it has {listed}). "
            "Name them with curves.vp, curves.vs and curves.density."
        )
    domain, index, index_notes = _index(table, curves, units)
    notes += index_notes
    known = np.flatnonzero(np.isfinite(index))
    order = known[np.argsort(index[known], kind="stable")]
    values, first = np.unique(index[order], return_index=True)
    if len(first) < len(order):
        if len(first) < 0.5 * len(order):
            raise table.error(
                f"most of its {domain} values repeat. Keep one well in each log file."
            )
        notes.append(
            Note(
                "logs", f"{len(order) - len(first)} repeated {domain} values keep their first row."
            )
        )
    return Logs(values, domain, {name: v[order[first]] for name, v in found.items()}, tuple(notes))


def _index(
    table: Table, curves: Mapping[str, str], units: Mapping[str, str]
) -> tuple[str, Array, list[Note]]:
    choices = [(n, table.named(curves[n], f"curves.{n}")) for n in ALIASES if n in curves]
    # Times win over depths, since they need no conversion.
    order = ("twt", "owt", "md", "tvd", "tvdss", "time")
    choices += [(name, k) for name in order for k in table.matches(ALIASES[name])]
    if not choices:
        raise table.error("has no depth or time column. Name it with curves.md or curves.twt.")
    domain, column = choices[0]
    values = downwards(table.values[:, column])
    if domain in ("md", "tvd", "tvdss"):
        unit, notes = depth_unit(table, column, units.get("depth"), "units.depth")
        notes.append(Note("logs", f"Depth is {table.names[column]}, in {unit}."))
        return domain, values * LENGTH[unit], notes
    stated = unit_of(table, column, units.get("time"), TIME, "units.time")
    unit, longest = stated or ("s" if np.nanmax(values) < 20 else "ms"), np.nanmax(values)
    if not 0.01 < longest * TIME[unit] < 30:
        raise table.error(f"its times reach {longest:g} {unit}, which cannot be. Set units.time.")
    way = "one-way" if domain == "owt" else "two-way"
    note = Note("logs", f"Time is {table.names[column]}, taken as {way}, in {unit}.")
    return "twt", values * TIME[unit] * (2 if domain == "owt" else 1), [note]


def _curve(
    table: Table,
    name: str,
    chosen: str | None,
    unit: str | None,
    found: dict[str, Array],
) -> tuple[Array | None, list[Note]]:
    notes: list[Note] = []
    columns = (
        [table.named(chosen, f"curves.{name}")]
        if chosen
        else table.matches(MNEMONICS[name].split())
    )
    for column in columns:
        label, raw = table.names[column], table.values[:, column].copy()
        twins = [k for k in columns if table.names[k] == label]
        if any(not np.array_equal(raw, table.values[:, k], equal_nan=True) for k in twins):
            raise table.error(
                f"has {len(twins)} different curves called {label}. Choose one, such as "
                f'curves.{name} = "{label}:2".'
            )
        raw[~(raw > 0) | np.isin(raw, (999.25, 9998, 9999, 9999.25, 99999))] = np.nan
        if np.isnan(raw).all():
            notes.append(Note("logs", f"{label} holds only nulls."))
            continue
        used, guesses = _unit(table, column, name, unit, raw, found.get("vp"))
        notes += guesses
        values = _converted(raw, used)
        if name == "vs" and not _fits_as_shear(values, found.get("vp"), 1.16, 15):
            if not chosen and simplified(label) in ("dt1", "dt2"):  # these may be second P runs
                continue
            raise table.error(
                f"{label}, read as {used}, gives an impossible Vp/Vs. Check vp and vs under "
                "curves and units."
            )
        outside = (values < PLAUSIBLE[name][0]) | (values > PLAUSIBLE[name][1])
        values[outside] = np.nan
        others = [table.names[k] for k in columns if k != column]
        text = f"{name} is {label}, in {used}."
        if outside.any():
            text += f" {outside.sum()} impossible values are left out."
        if others:
            text += f" curves.{name} would choose {' or '.join(others)} instead."
        return values, [*notes, Note("logs", text)]
    return None, notes


def _converted(values: Array, unit: str) -> Array:
    return (
        1 / (values * SLOWNESS[unit])
        if unit in SLOWNESS
        else values * {**VELOCITY, **DENSITY}[unit]
    )


def _fits_as_shear(vs: Array, vp: Array | None, lowest: float, highest: float) -> bool:
    quotients = np.empty(0) if vp is None else (vp / vs)[np.isfinite(vp / vs)]
    return not quotients.size or bool(lowest < np.median(quotients) < highest)


def _unit(
    table: Table,
    column: int,
    name: str,
    given: str | None,
    raw: Array,
    vp: Array | None,
) -> tuple[str, list[Note]]:
    """The curve's unit, checked against its values, or told from them if none is stated."""
    label, median = table.names[column], np.nanmedian(raw)
    known = DENSITY if name == "density" else {**VELOCITY, **SLOWNESS}
    stated = standard_unit(given) if given else table.units[column]
    if given and stated not in known:
        raise table.error(f"units.{name} cannot be '{given}'. {suggest(stated, known)}")
    fitting = [
        unit
        for unit in _COMMON["density" if name == "density" else "vp"]
        if _USUAL[name][0] <= _converted(median, unit) <= _USUAL[name][1]
        and (name != "vs" or _fits_as_shear(_converted(raw, unit), vp, 1.3, 4.2))
    ]
    slow = name != "density" and simplified(label).startswith(("dt", "ac", "sonic"))
    fitting = [unit for unit in fitting if unit in SLOWNESS or not slow]
    if stated in known:
        if PLAUSIBLE[name][0] <= _converted(median, stated) <= PLAUSIBLE[name][1]:
            return stated, []
        guess = (
            f' They would fit {fitting[0]}; if so, set units.{name} = "{fitting[0]}".'
            if fitting
            else ""
        )
        raise table.error(
            f"{label} is said to be in {stated}, but its values (median {median:g}) contradict "
            f"that.{guess or f' Set units.{name} or curves.{name}.'}"
        )
    fitting = [unit for unit in fitting if (unit in SLOWNESS) == slow]
    if len(fitting) != 1:
        fits = " and ".join(fitting) or "no usual unit"
        raise table.error(
            f"{label} has no known unit, and its values (median {median:g}) fit {fits}. Set "
            f"units.{name}."
        )
    note = Note("units", f"{label} has no known unit; only {fitting[0]} fits its values.")
    return fitting[0], [note]
