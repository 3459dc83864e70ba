"""A well's facies, further logs and tops, at the times of its logs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require, suggest
from invframe._support.note import Note
from invframe.io.logs.other_curves import OtherCurves, Run
from invframe.io.tops import Tops, read_tops
from invframe.seismic import Parameter
from invframe.survey.project.facies_keys import Condition, conditions_in
from invframe.survey.project.keys import WellKeys
from invframe.well import Well

# A sample holds for at most this many of its run's usual steps.
_LONGEST_STEP = 3.0
# A table whose samples are further apart than this (m, s) lists the tops of its zones.
_ZONE_STEP = {"twt": 0.005, "md": 5.0, "tvd": 5.0, "tvdss": 5.0}
# A fraction may overshoot a little. Values above this are per cent.
_LARGEST_FRACTION = 1.5
# A curve that reaches beyond this, but not beyond 100, is surely in per cent.
_SURELY_PER_CENT = 15.0
_LARGEST_CODE = 9999


def facies_from_a_curve(well: Well, curves: OtherCurves, name: str) -> tuple[Array, list[Note]]:
    """The facies codes from a curve, NaN where there is none."""
    runs = curves.runs(name)
    require(
        runs,
        f"Well {well.name} has no column of numbers '{name}', which curves.facies asks for. "
        f"{suggest(name, curves.names)}",
    )
    for run in runs:
        is_no_code = (run.values % 1 != 0) | (run.values > _LARGEST_CODE)
        wrong = run.values[is_no_code & np.isfinite(run.values)]
        if len(wrong):
            raise run.table.error(
                f"{name} holds {wrong[0]:g}, "
                f"but facies codes are whole numbers from 0 to {_LARGEST_CODE}. "
                "Resample it without interpolating, or use facies.cutoffs."
            )
    codes = _at_the_logs(well, runs, name)
    notes = [Note("logs", f"Facies are {name}.")]
    if (codes < 0).any():
        notes.append(Note("logs", f"Negative codes in {name} are taken as no facies."))
    return np.where(codes >= 0, codes, np.nan), notes


def facies_from_cutoffs(
    well: Well, curves: OtherCurves, cutoffs: Mapping[int, str], curve_names: Mapping[str, str]
) -> tuple[Array | None, list[Note]]:
    """Facies codes, each from the first rule that holds. A well that lacks a curve has none."""
    parsed = {code: conditions_in(rule) for code, rule in cutoffs.items()}
    # A rule without conditions takes what the others leave, so it comes last.
    codes_in_order = sorted(parsed, key=lambda code: not parsed[code])
    conditions = [condition for code in codes_in_order for condition in parsed[code]]
    values = {}
    notes = []
    for curve in dict.fromkeys(condition.curve for condition in conditions):
        name = curve_names.get(curve, curve)
        runs = curves.runs(name)
        if not runs:
            text = (
                f"It has no curve {name}, which facies.cutoffs needs, and so no facies. "
                f"Give its name in cutoff_curves. {suggest(name, curves.names)}"
            )
            return None, [Note.warning("facies", text, ceiling="good")]
        on_curve = [condition for condition in conditions if condition.curve == curve]
        values[curve], unit_notes = _in_the_unit_of(on_curve, _at_the_logs(well, runs, name), name)
        notes += unit_notes

    codes = np.full(len(well.times), np.nan)
    is_open = np.ones(len(codes), bool)
    for code in codes_in_order:
        holds = is_open.copy()
        fails = np.zeros(len(codes), bool)
        for condition in parsed[code]:
            curve_values = values[condition.curve]
            holds &= condition.holds(curve_values)
            fails |= np.isfinite(curve_values) & ~condition.holds(curve_values)
        codes[holds] = code
        is_open &= fails  # where a null leaves a rule undecided, no later one may take the sample
    return codes, notes


def _in_the_unit_of(
    conditions: Sequence[Condition], values: Array, name: str
) -> tuple[Array, list[Note]]:
    """A curve scaled to the unit of its cutoffs, with a warning if per cent meets fractions."""
    known = values[np.isfinite(values)]
    if not known.size:
        return values, []
    limits = np.array([condition.limit for condition in conditions])
    low, high = np.percentile(known, [1, 99])
    if ((limits >= low) & (limits <= high)).any() and high <= _LARGEST_FRACTION:
        return values, []
    looks_like_per_cent = low >= 0 and _SURELY_PER_CENT < high <= 100
    if looks_like_per_cent and ((limits > 0) & (limits < 1)).all():
        text = f"{name} reaches {high:.3g} and its cutoffs lie below 1, so it is taken as per cent."
        return values / 100, [Note.warning("facies", text, ceiling="good")]
    if high <= _LARGEST_FRACTION < limits.min():
        text = f"{name} reaches only {high:.2g}, far below its cutoffs. Give them as fractions."
        return values, [Note.warning("facies", text, ceiling="good")]
    return values, []


def parameter_logs(
    well: Well, curves: OtherCurves, parameters: Mapping[str, Parameter], chosen: Mapping[str, str]
) -> tuple[dict[str, Array], list[Note]]:
    """The log of each parameter that has one. `chosen` has the user's names of the curves."""
    logs = {}
    notes = []
    for name, parameter in parameters.items():
        candidates = [chosen[name]] if name in chosen else [*parameter.curves, name]
        curve = next((candidate for candidate in candidates if curves.runs(candidate)), None)
        if curve is not None:
            logs[name] = _at_the_logs(well, curves.runs(curve), curve)
            notes.append(Note("logs", f"The log of {name} is {curve}."))
        elif name in chosen:
            raise InputError(
                f"Well {well.name} has no column of numbers '{chosen[name]}', which "
                f"parameter_curves asks for. {suggest(chosen[name], curves.names)}"
            )
        else:
            notes.append(Note("logs", f"It has no log of {name}, so that follows its rule."))
    return logs, notes


def _at_the_logs(well: Well, runs: Sequence[Run], name: str) -> Array:
    """A curve at the logs' samples, not interpolated: a code between two is another facies."""
    values = np.full(len(well.times), np.nan)
    for run in runs:
        places = well.times if run.domain == "twt" else well.depths.get(run.domain)
        if places is None:
            raise run.table.error(
                f"has {name} along {run.domain}, which the sonic of well {well.name} does not have."
            )
        if len(run.index) > 1:
            values = np.where(np.isnan(values), _looked_up(run, places), values)
    return values


def _looked_up(run: Run, places: Array) -> Array:
    step = np.median(np.diff(run.index))
    if step > _ZONE_STEP[run.domain]:
        rows = np.searchsorted(run.index, places, side="right") - 1
        return np.where((rows >= 0) & (places <= run.index[-1]), run.values[rows], np.nan)
    rows = np.rint(np.interp(places, run.index, np.arange(len(run.index)))).astype(int)
    is_near = np.abs(run.index[rows] - places) <= _LONGEST_STEP * step / 2
    return np.where(is_near, run.values[rows], np.nan)


def tops_in_time(well: Well, keys: WellKeys) -> tuple[dict[str, float], list[Note]]:
    """The times (s) of the tops that lie within the logs."""
    if isinstance(keys.tops, Path):
        name = keys.tops_well or keys.name
        tops = read_tops(keys.tops, name, keys.units.tops_depth, keys.decimal_mark)
    else:
        given = keys.tops or {}
        tops = Tops(list(given), places={"md": np.array(list(given.values()))})
    kind = next((kind for kind in well.depths if kind in tops.places), None)
    if kind is not None:
        depths = tops.places[kind]
        times = np.interp(depths, well.depths[kind], well.times, left=np.nan, right=np.nan)
    elif "twt" in tops.places:
        times = tops.places["twt"]
    else:
        raise InputError(
            f"Well {keys.name}: its tops are in {' and '.join(tops.places)}, "
            "which its logs do not have. "
            f"Give them in a file with a column of {next(iter(well.depths), 'twt')}."
        )
    inside = (times >= well.times[0]) & (times <= well.times[-1])
    found: dict[str, float] = {}
    for name, time in zip(np.array(tops.names, object)[inside], times[inside], strict=True):
        while name in found:  # a fault may repeat a top
            name += "′"
        found[name] = float(time)
    notes = [*tops.notes, Note("tops", f"{len(found)} of {len(times)} tops lie within the sonic.")]
    if len(times) and not found:
        text = "None of its tops lies within its sonic. Check their unit (units.tops_depth)."
        notes.append(Note.warning("tops", text, ceiling="good"))
    return found, notes
