"""One property from a table: its curve chosen, its unit settled, and its nulls left out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, suggest
from invframe._support.note import Note
from invframe.io.logs.mnemonics import (
    candidates,
    in_another_unit,
    is_named_as_slowness,
    is_usual_name,
    units_of,
)
from invframe.io.numbers import HIGH_NULL_VALUES
from invframe.io.table import Table
from invframe.io.units import DENSITY, SLOWNESS, VELOCITY, standard_unit
from invframe.properties import PLAUSIBLE

# The units that are tried when a curve states none, and the plausible range of its median.
_COMMON_SPEEDS = ("m/s", "km/s", "ft/s", "us/ft", "us/m")
_COMMON_UNITS = {"vp": _COMMON_SPEEDS, "vs": _COMMON_SPEEDS, "density": ("kg/m3", "g/cm3")}
_USUAL = {"vp": (1500.0, 6500.0), "vs": (300.0, 4000.0), "density": (1500.0, 3200.0)}
_USUAL_VPVS = (1.3, 4.2)
_POSSIBLE_VPVS = (1.16, 15.0)
# The most alternative curves that a note names.
_ALTERNATIVES_NAMED = 4


@dataclass(frozen=True, eq=False)
class Curve:
    """A property's `values` in SI units, and the same `as_logged`. Both are None if it has none."""

    values: Array | None
    as_logged: Array | None
    notes: tuple[Note, ...]


def read_curve(
    table: Table, name: str, chosen: int | None, unit: str | None, vp: Array | None
) -> Curve:
    """The property `name`, from the `chosen` column or the likeliest, in any `unit` that is given.

    The table's `vp` helps to tell what a shear curve is.
    """
    places = candidates(table, name) if chosen is None else [chosen]
    notes: list[Note] = []
    if chosen is None:
        places, notes = _with_wrongly_labelled(table, name, places, unit)
    for place in places:
        has_a_strange_unit = table.units[place] not in ("", *units_of(name)) and len(places) > 1
        is_guess = chosen is None and (
            has_a_strange_unit or not is_usual_name(table.names[place], name)
        )
        try:
            _check_only_one(table, name, place, places)
            curve = _read_column(table, name, place, unit, vp)
        except InputError:
            if not is_guess:
                raise
            notes.append(Note("logs", f"{table.names[place]} does not fit as {name}."))
            continue
        notes += curve.notes
        if curve.values is None:
            continue
        others = [table.names[other] for other in places if other != place][:_ALTERNATIVES_NAMED]
        if others:
            choice = f"curves.{name} would choose {' or '.join(others)} instead."
            notes[-1] = Note("logs", f"{notes[-1]} {choice}")
        return replace(curve, notes=tuple(notes))
    return Curve(values=None, as_logged=None, notes=tuple(notes))


def _read_column(table: Table, name: str, place: int, unit: str | None, vp: Array | None) -> Curve:
    label = table.names[place]
    cells = table.column(place)
    logged = np.where((cells > 0) & ~np.isin(cells, HIGH_NULL_VALUES), cells, np.nan)
    if np.isnan(logged).all():
        note = Note("logs", f"{label} holds only nulls.")
        return Curve(values=None, as_logged=None, notes=(note,))

    unit, guesses = _unit(table, name, place, logged, given=unit, vp=vp)
    values = in_si(logged, unit)
    if name == "vs" and not _fits_as_shear(values, vp, _POSSIBLE_VPVS):
        raise table.error(
            f"{label}, read as {unit}, gives an impossible Vp/Vs. Check vp and vs under "
            'curves and units, or set curves.vs = "none".'
        )
    low, high = PLAUSIBLE[name]
    possible = (values >= low) & (values <= high)
    text = f"{name} is {label}, in {unit}."
    if left_out := np.isfinite(cells).sum() - possible.sum():
        text += f" {left_out} impossible values are left out."
    return Curve(
        values=np.where(possible, values, np.nan),
        as_logged=np.where(possible, logged, np.nan),
        notes=(*guesses, Note("logs", text)),
    )


def in_si(values: Array, unit: str) -> Array:
    """Velocities (m/s) from velocities or slownesses, or densities (kg/m³)."""
    if unit in SLOWNESS:
        return 1 / (values * SLOWNESS[unit])
    return values * (VELOCITY | DENSITY)[unit]


def _with_wrongly_labelled(
    table: Table, name: str, places: list[int], unit: str | None
) -> tuple[list[int], list[Note]]:
    """The candidate columns and notes. One in a wrong unit counts only if the user corrects it."""
    foreign = in_another_unit(table, name)
    if unit and not places:
        return foreign, []
    notes = []
    for place in foreign:
        text = f"{table.names[place]} is in {table.units[place]}, so it is not {name}."
        if not places:
            text += f" If that unit is wrong, set units.{name}."
        notes.append(Note("logs", text))
    return places, notes


def _check_only_one(table: Table, name: str, place: int, places: list[int]) -> None:
    label = table.names[place]
    duplicates = [other for other in places if table.names[other] == label]
    for duplicate in duplicates:
        if not np.array_equal(table.values[:, place], table.values[:, duplicate], equal_nan=True):
            raise table.error(
                f"has {len(duplicates)} different curves called {label}. Choose one, such as "
                f'curves.{name} = "{label}:2".'
            )


def _fits_as_shear(vs: Array, vp: Array | None, limits: tuple[float, float]) -> bool:
    if vp is None or np.isnan(vp / vs).all():
        return True
    lowest, highest = limits
    return bool(lowest < np.nanmedian(vp / vs) < highest)


def _unit(
    table: Table, name: str, place: int, logged: Array, given: str | None, vp: Array | None
) -> tuple[str, list[Note]]:
    """The curve's unit, checked against its values, or told from them if none is stated."""
    label = table.names[place]
    known = units_of(name)
    stated = standard_unit(given) if given else table.units[place]
    if given and stated not in known:
        raise table.error(f"units.{name} cannot be '{given}'. {suggest(stated, known)}")
    median = np.nanmedian(logged)
    is_slowness = name != "density" and is_named_as_slowness(label)
    fitting = _units_that_fit(name, logged, vp)

    if stated in known:
        low, high = PLAUSIBLE[name]
        if low <= in_si(median, stated) <= high:
            return stated, []
        fitting = [unit for unit in fitting if unit in SLOWNESS or not is_slowness]
        advice = f"Set units.{name} or curves.{name}."
        if fitting:
            advice = f'They would fit {fitting[0]}; if so, set units.{name} = "{fitting[0]}".'
        raise table.error(
            f"{label} is said to be in {stated}, but its values (median {median:g}) contradict "
            f"that. {advice}"
        )

    fitting = [unit for unit in fitting if (unit in SLOWNESS) == is_slowness]
    if len(fitting) != 1:
        raise table.error(
            f"{label} has no known unit, and its values (median {median:g}) fit "
            f"{' and '.join(fitting) or 'no usual unit'}. Set units.{name} or curves.{name}."
        )
    note = Note("units", f"{label} has no known unit; only {fitting[0]} fits its values.")
    return fitting[0], [note]


def _units_that_fit(name: str, logged: Array, vp: Array | None) -> list[str]:
    low, high = _USUAL[name]
    median = np.nanmedian(logged)
    units = [unit for unit in _COMMON_UNITS[name] if low <= in_si(median, unit) <= high]
    if name == "vs":
        return [unit for unit in units if _fits_as_shear(in_si(logged, unit), vp, _USUAL_VPVS)]
    return units
