"""Depth-to-time conversion of logs, by the integrated sonic with a checkshot drift correction."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.integrate import cumulative_trapezoid

from invframe._support.arrays import Array, ratio
from invframe._support.errors import InputError, require
from invframe._support.note import Note
from invframe.calibration.logs.depth_frame import Frame, extrapolated
from invframe.calibration.logs.editing import EditedLogs, edited
from invframe.calibration.logs.filling import filled
from invframe.well import Checkshots, Logs, Well, WellPath

# Seconds between the samples of a well in time: fine enough to average logs without aliasing.
_STEP = 0.00025
# Logs in time keep their samples if the steps between them differ by less than this fraction.
_EVEN_STEPS = 0.02
# Checkshots may end this many metres short of the sonic.
_LONGEST_EXTRAPOLATION = 300
# The checkshots' time over the sonic's: what is possible, and what is usual. Each is judged only
# over at least the given number of metres.
_POSSIBLE_QUOTIENT = (0.62, 1.6)
_METRES_FOR_THE_POSSIBLE = 50
_USUAL_QUOTIENT = (0.87, 1.18)
_METRES_FOR_THE_USUAL = 200
# A checkshot whose drift is this many seconds from its neighbours' is an outlier.
_STRAY_SECONDS = 0.015
# A well in time has at least this many samples.
_FEWEST_SAMPLES = 9


@dataclass(frozen=True, eq=False)
class _Timing:
    """When and where the `kept` samples of some logs lie. The arrays are as in a `Well`."""

    kept: Array
    times: Array
    depths: dict[str, Array]
    offsets: Array | None
    notes: list[Note]
    checkshots: Array | None = None
    drift: Array | None = None


def well_in_time(
    name: str,
    logs: Logs,
    checkshots: Checkshots | None = None,
    path: WellPath | None = None,
    *,
    kb: float | None = None,
    sonic_start: float | None = None,
) -> Well:
    """Condition the logs and bring them to two-way time.

    The sonic is integrated along the vertical. Its drift from the checkshots is interpolated in
    depth and added, so the times honour every checkshot and keep the sonic's detail between them.

    Parameters
    ----------
    name : str
    logs : Logs
    checkshots : Checkshots, optional
        By default any that the logs hold as a curve of times.
    path : WellPath, optional
        The deviation survey. Without it the well is vertical, unless the checkshots give both
        kinds of depth.
    kb : float, optional
        The height of the depth reference above the seismic datum (m). By default it is what the
        checkshots, the deviation survey or the logs' header imply.
    sonic_start : float, optional
        The two-way time (s) at the sonic's first value, in place of checkshots.
    """
    require(
        np.isfinite(logs.curves.get("vp", np.nan)).sum() > 1,
        f"Well {name}: its logs have no P-wave sonic. Name that curve with curves.vp.",
    )
    if checkshots is None and sonic_start is None:
        checkshots = logs.checkshots
    whole = edited(logs.without_padding())
    if logs.domain == "twt":
        timing = _timing_of_times(logs, whole.index, checkshots, path)
    else:
        frame = Frame.of(name, logs, path, checkshots, kb)
        timing = _timing_of_depths(
            logs, whole, frame, checkshots=checkshots, path=path, sonic_start=sonic_start
        )
    notes = [
        *logs.notes,
        *(checkshots.notes if checkshots else ()),
        *(path.notes if path else ()),
        *_notes_on_padding(logs),
        *whole.notes,
        *timing.notes,
    ]
    kept = timing.kept
    times = timing.times
    well = Well(
        name=name,
        times=times,
        model=whole.model[:, kept],
        measured=whole.measured[:, kept],
        sonic=whole.measured[0, kept],
        gamma_ray=None if whole.gamma_ray is None else whole.gamma_ray[kept],
        offsets=timing.offsets,
        notes=tuple(dict.fromkeys(notes)),
        checkshots=timing.checkshots,
        depths=timing.depths,
        drift=timing.drift,
    )
    steps = np.diff(times)
    if logs.domain == "twt" and np.ptp(steps) < _EVEN_STEPS * steps.mean():
        well = replace(well, times=np.linspace(times[0], times[-1], len(times)))
    else:
        well = _evenly_sampled(well)
    return filled([well])[0]


def _timing_of_times(
    logs: Logs, times: Array, checkshots: Checkshots | None, path: WellPath | None
) -> _Timing:
    """Logs in time stay as they are. Checkshots only lend them depths, for the deviation survey."""
    notes = []
    if checkshots is not None:
        text = "The logs are in time already, so the checkshots do not move them."
        notes.append(Note("logs", text))
    depths = _depths_in_time(logs, times, checkshots)
    if path is None:
        offsets = None
    elif "md" in depths:
        offsets = _offsets_at(path, depths["md"])
    elif "tvd" in depths:
        offsets = _offsets_at(path, np.interp(depths["tvd"], path.tvd, path.md))
    else:
        offsets = None
        text = (
            "The logs are in time and have no depths, so the path cannot be used, and the well is "
            "taken as vertical. Give checkshots, or add MD to the logs."
        )
        notes.append(Note.warning("well path", text))
    kept = np.ones(len(times), bool)
    return _Timing(kept=kept, times=times, depths=depths, offsets=offsets, notes=notes)


def _timing_of_depths(
    logs: Logs,
    whole: EditedLogs,
    frame: Frame,
    *,
    checkshots: Checkshots | None,
    path: WellPath | None,
    sonic_start: float | None,
) -> _Timing:
    """The integrated sonic, held to the checkshots, or else begun at `sonic_start` (s)."""
    depth = frame.vertical(whole.index, logs.domain)
    # Time is no function of depth where a well runs level or climbs.
    kept = np.ones(len(depth), bool)
    kept[1:] = depth[1:] > np.maximum.accumulate(depth)[:-1]
    depth = depth[kept]
    sonic_times = cumulative_trapezoid(2 * np.exp(-whole.model[0, kept]), depth, initial=0)
    if checkshots is not None:
        times, notes = _drift_corrected(
            frame.name, depth, sonic_times, levels=frame.levels(), times=checkshots.times
        )
        drift = times - times[0] - sonic_times
    elif sonic_start is not None:
        times = sonic_times + sonic_start + _time_in_padding(logs, frame, whole.index[0])
        notes = []
        drift = None
    else:
        raise InputError(
            f"Well {frame.name}: its logs are in depth, but nothing ties them to time. "
            "Give checkshots, or sonic_start_ms, the two-way time at the top of the sonic."
        )

    depths = {logs.domain: whole.index[kept]}
    if logs.domain == "md" and frame.course is not None:
        depths[frame.course_kind] = depth
    offsets = None
    if path is not None:
        if logs.domain != "md":
            depths["md"] = np.interp(frame.tvd(depth), path.tvd, path.md)
        offsets = _offsets_at(path, depths["md"])
    return _Timing(
        kept=kept,
        times=times,
        depths=depths,
        offsets=offsets,
        notes=[*notes, *frame.notes],
        checkshots=np.empty(0) if checkshots is None else checkshots.times,
        drift=drift,
    )


def _evenly_sampled(well: Well) -> Well:
    times = well.times
    even = _STEP * np.arange(np.ceil(times[0] / _STEP) + 1, np.floor(times[-1] / _STEP))
    require(
        len(even) >= _FEWEST_SAMPLES,
        f"Well {well.name}: its sonic spans only {1000 * np.ptp(times):.2g} ms.",
    )
    measured = _averaged(well.measured, times, even) > 0.5
    gamma_ray = None
    if well.gamma_ray is not None:
        known = np.isfinite(well.gamma_ray)
        total, fraction = _averaged(np.array([np.nan_to_num(well.gamma_ray), known]), times, even)
        gamma_ray = np.where(fraction > 0.5, ratio(total, fraction), np.nan)
    return replace(
        well,
        times=even,
        gamma_ray=gamma_ray,
        model=_averaged(well.model, times, even),
        measured=measured,
        sonic=measured[0],
        offsets=None if well.offsets is None else _averaged(well.offsets, times, even),
        depths={kind: np.interp(even, times, depth) for kind, depth in well.depths.items()},
        drift=None if well.drift is None else np.interp(even, times, well.drift),
    )


def _notes_on_padding(logs: Logs) -> list[Note]:
    notes = []
    for name, padded in logs.padding.items():
        top, base = logs.index[padded][[0, -1]]
        unit = "s" if logs.domain == "twt" else "m"
        text = (
            f"{padded.sum():,} values of {name} between {top:.5g} and {base:.5g} {unit} "
            "are constant or a straight line, and are left out as padding; "
            "keep_padding = true keeps them."
        )
        notes.append(Note("logs", text))
    return notes


def _time_in_padding(logs: Logs, frame: Frame, top: float) -> float:
    """The two-way time from the sonic's first value down to `top`, its first measured one."""
    above = np.isfinite(logs.curves["vp"]) & (logs.index <= top)
    depths = frame.vertical(logs.index[above], logs.domain)
    return float(np.trapezoid(2 / logs.curves["vp"][above], depths))


def _offsets_at(path: WellPath, md: Array) -> Array:
    return np.array([np.interp(md, path.md, side) for side in (path.east, path.north)])


def _depths_in_time(logs: Logs, times: Array, checkshots: Checkshots | None) -> dict[str, Array]:
    """The depths of logs in time: from their depth curves, or else from their checkshots."""
    sources = [(logs.index, logs.depths)]
    if checkshots is not None:
        sources.append((checkshots.times, checkshots.depths))
    for known_times, depths in sources:
        found = {}
        for kind in ("md", "tvd", "tvdss"):
            known = np.isfinite(depths[kind]) if kind in depths else np.zeros(0, bool)
            if known.sum() > 1:
                found[kind] = extrapolated(times, known_times[known], depths[kind][known])
        if found:
            return found
    return {}


def _averaged(values: Array, times: Array, onto: Array) -> Array:
    """The mean of each row over each cell of an even grid."""
    edges = np.r_[onto, onto[-1] + _STEP] - _STEP / 2
    integrals = cumulative_trapezoid(values.astype(float), times, initial=0)
    return np.array([np.diff(np.interp(edges, times, row)) / _STEP for row in integrals])


def _drift_corrected(
    name: str, depth: Array, sonic: Array, levels: Array, times: Array
) -> tuple[Array, list[Note]]:
    top = max(depth[0], levels[0])
    base = min(depth[-1], levels[-1])
    if base <= top:
        gap = top - base
        require(
            gap < _LONGEST_EXTRAPOLATION,
            f"Well {name}: its checkshots end {gap:.0f} m from its sonic. Check their depth "
            "units (units.depth, units.checkshot_depth).",
        )
        text = f"The checkshots are extrapolated {gap:.0f} m to reach the sonic."
        nearest = [0 if depth[0] >= levels[-1] else -1]
        shift = extrapolated(depth[nearest], levels, times) - sonic[nearest]
        return sonic + shift, [Note("checkshots", text)]

    knots = levels[(levels >= top) & (levels <= base)]
    if len(knots) < 2:
        knots = np.unique([top, *knots, base])
    measured = np.interp(knots, levels, times)
    integrated = np.interp(knots, depth, sonic)
    drift = measured - integrated
    text = f"The sonic's drift of {1000 * (drift[-1] - drift[0]):+z.1f} ms in all is corrected."
    notes = [Note("logs", text)]
    quotient = np.ptp(measured) / np.ptp(integrated)
    notes += _clash_with_the_sonic(name, quotient, metres=np.ptp(knots))
    notes += _stray_level(knots, drift)
    # Stretching, unlike adding, cannot make time run backwards between close checkshots.
    return sonic + np.interp(sonic, integrated, drift), notes


def _clash_with_the_sonic(name: str, quotient: float, metres: float) -> list[Note]:
    finding = f"checkshots take {quotient:.2f} times as long as its sonic over the same depths."
    low, high = _POSSIBLE_QUOTIENT
    require(
        metres < _METRES_FOR_THE_POSSIBLE or low < quotient < high,
        f"Well {name}: its {finding} Check the checkshots' columns, "
        "their order and one-way against two-way time (checkshot_columns), "
        "and feet against metres (units.depth, units.checkshot_depth, units.vp).",
    )
    low, high = _USUAL_QUOTIENT
    if metres < _METRES_FOR_THE_USUAL or low < quotient < high:
        return []
    text = (
        f"Its {finding} That is more than drift. One of them may be in measured depth and the "
        "other in vertical depth (checkshot_columns, deviation), or of another well. "
        "Or a path is in feet (units.deviation_depth)."
    )
    return [Note.doubt(text)]


def _stray_level(depths: Array, drift: Array) -> list[Note]:
    """Warn of a checkshot whose drift leaves its neighbours' and returns, which is not geology."""
    jumps = drift - ndimage.median_filter(drift, size=3, mode="nearest")
    level = int(np.abs(jumps).argmax())
    if abs(jumps[level]) < _STRAY_SECONDS:
        return []
    text = (
        f"The checkshot near {depths[level]:.0f} m vertical depth is {1000 * jumps[level]:+.0f} ms "
        "off what the sonic and its neighbours give. Correct or remove that row."
    )
    return [Note.warning("checkshots", text)]
