"""From logs in depth to logs in two-way time."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from invframe.arrays import Array
from invframe.calibration.log_editing import condition
from invframe.errors import InputError, require
from invframe.note import Note
from invframe.well import Checkshots, Logs, Well, WellPath

# Seconds between the samples of a well in time: fine enough to average logs without aliasing.
_STEP = 0.00025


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
    path : WellPath, optional
        Without it the well is vertical, unless the checkshots give both kinds of depth.
    kb : float, optional
        The height of the depth reference above the seismic datum (m).
    sonic_start : float, optional
        The two-way time (s) at the top of the sonic, in place of checkshots.
    """
    require(
        np.isfinite(logs.curves.get("vp", np.nan)).sum() > 1,
        f"Well {name}: its logs have no P-wave sonic. Name that curve with curves.vp.",
    )
    index, model, measured, notes = condition(logs)
    notes = [
        *logs.notes,
        *(checkshots.notes if checkshots else ()),
        *(path.notes if path else ()),
        *notes,
    ]
    offsets = None
    if logs.domain == "twt":
        times = index
        if checkshots is not None or path is not None:
            text = "The logs are in time already, so checkshots and deviation are not used."
            notes.append(Note("logs", text))
    else:
        frame = _Frame(name, logs.domain, path, checkshots, kb)
        depth = frame.vertical(index, logs.domain)
        # Time is no function of depth where a well runs level or climbs.
        down = depth > np.r_[-np.inf, np.maximum.accumulate(depth)[:-1]]
        depth, model, measured = depth[down], model[:, down], measured[:, down]
        times = cumulative_trapezoid(2 * np.exp(-model[0]), depth, initial=0)
        if checkshots is not None:
            times, note = _drift_corrected(name, depth, times, frame.levels(), checkshots.times)
            notes.append(note)
        else:
            require(
                sonic_start is not None,
                f"Well {name}: its logs are in depth, but nothing ties them to time. Give "
                "checkshots, or sonic_start_ms, the two-way time at the top of the sonic.",
            )
            times = times + (sonic_start or 0.0)
        if path is not None:
            along = (
                index[down]
                if logs.domain == "md"
                else np.interp(frame.tvd(depth), path.tvd, path.md)
            )
            offsets = np.array(
                [np.interp(along, path.md, side) for side in (path.east, path.north)]
            )
    steps = np.diff(times)
    if np.ptp(steps) < 0.02 * steps.mean() and logs.domain == "twt":
        even = np.linspace(times[0], times[-1], len(times))
        return Well(name, even, model, measured, measured[0], None, tuple(notes))
    even = _STEP * np.arange(np.ceil(times[0] / _STEP) + 1, np.floor(times[-1] / _STEP))
    require(len(even) > 8, f"Well {name}: its sonic spans only {1000 * np.ptp(times):.2g} ms.")
    measured = _averaged(measured, times, even) > 0.5
    offsets = None if offsets is None else _averaged(offsets, times, even)
    return Well(
        name, even, _averaged(model, times, even), measured, measured[0], offsets, tuple(notes)
    )


def _averaged(values: Array, times: Array, onto: Array) -> Array:
    """The mean of each row over each cell of an even grid."""
    edges = np.r_[onto, onto[-1] + _STEP] - _STEP / 2
    integrals = cumulative_trapezoid(values.astype(float), times, initial=0)
    return np.array([np.diff(np.interp(edges, times, row)) / _STEP for row in integrals])


def _extrapolated(x: Array, known: Array, values: Array) -> Array:
    """Linear interpolation that goes on along the first and last segments."""
    before, after = (
        np.diff(values[:2]) / np.diff(known[:2]),
        np.diff(values[-2:]) / np.diff(known[-2:]),
    )
    beyond = before * np.minimum(x - known[0], 0) + after * np.maximum(x - known[-1], 0)
    return np.interp(x, known, values) + beyond


class _Frame:
    """One vertical axis for logs and checkshots, whichever depths each of them has."""

    def __init__(
        self,
        name: str,
        domain: str,
        path: WellPath | None,
        shots: Checkshots | None,
        kb: float | None,
    ) -> None:
        self.name, self.domain, self.kb = name, domain, kb
        self.depths = {} if shots is None else shots.depths
        self.course = None if path is None else (path.md, path.tvd)
        if "tvd" in self.depths and "tvdss" in self.depths and kb is None:
            self.kb = float(np.median(self.depths["tvd"] - self.depths["tvdss"]))
        vertical = self.depths.get("tvd", self.depths.get("tvdss"))
        if path is None and "md" in self.depths and vertical is not None and domain == "md":
            self.course = self.depths["md"], vertical

    def vertical(self, depths: Array, kind: str) -> Array:
        if kind == "md":
            return depths if self.course is None else _extrapolated(depths, *self.course)
        if (kind == "tvdss") == (self.domain == "tvdss"):
            return depths
        return depths + self._datum() if kind == "tvdss" else depths - self._datum()

    def tvd(self, vertical: Array) -> Array:
        return vertical + (self._datum() if self.domain == "tvdss" else 0)

    def levels(self) -> Array:
        kind = next(k for k in (self.domain, "tvd", "md", "tvdss") if k in self.depths)
        levels = self.vertical(self.depths[kind], kind)
        return levels - self._datum() if kind == "md" and self.domain == "tvdss" else levels

    def _datum(self) -> float:
        if self.kb is None:
            raise InputError(
                f"Well {self.name}: its logs and checkshots are measured from different levels. "
                "Set kb, the height of the depth reference above the seismic datum."
            )
        return self.kb


def _drift_corrected(
    name: str, depth: Array, sonic: Array, levels: Array, times: Array
) -> tuple[Array, Note]:
    top, base = max(depth[0], levels[0]), min(depth[-1], levels[-1])
    if base <= top:
        gap = top - base
        require(
            gap < 300,
            f"Well {name}: its checkshots end {gap:.0f} m from its sonic. Check their depth "
            "units (units.depth, units.checkshot_depth).",
        )
        note = Note(
            "checkshots", f"The checkshots are extrapolated {gap:.0f} m to reach the sonic."
        )
        nearest = [0 if depth[0] >= levels[-1] else -1]
        return sonic + _extrapolated(depth[nearest], levels, times) - sonic[nearest], note
    knots = levels[(levels >= top) & (levels <= base)]
    if len(knots) < 2:
        knots = np.unique(np.r_[top, knots, base])
    measured, integrated = np.interp(knots, levels, times), np.interp(knots, depth, sonic)
    quotient = np.ptp(measured) / np.ptp(integrated)
    require(
        np.ptp(knots) < 50 or 0.62 < quotient < 1.6,
        f"Well {name}: its checkshots take {quotient:.2f} times as long as its sonic over the same "
        "depths. Check one-way against two-way time (checkshot_columns), and feet against metres "
        "(units.depth, units.checkshot_depth, units.vp).",
    )
    drift = measured - integrated
    note = Note(
        "logs", f"The sonic's drift of {1000 * (drift[-1] - drift[0]):+.1f} ms is corrected."
    )
    # Stretching, unlike adding, cannot make time run backwards between close checkshots.
    return sonic + np.interp(sonic, integrated, drift), note
