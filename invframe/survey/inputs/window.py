"""The times that are inverted."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.io import SegyFile
from invframe.signals.sampling import Sampling
from invframe.survey.inputs.placement import NO_TRACE
from invframe.survey.inputs.source import Source

FEWEST_SAMPLES = 16
# In samples: how far traces may lie off one time axis, and how far a window may overshoot it.
_MISALIGNMENT = 0.01
_OVERSHOOT = 1.01
# A time this fraction of a sample short of one counts as reaching it.
_ROUNDING = 1e-6


def recorded_times(sources: Sequence[Source]) -> tuple[float, float]:
    """The first and the last time (s) of any file. Their samples must fall at the same times."""
    interval = sources[0].file.interval
    top, base = _span(sources[0], interval)
    first = top
    last = base
    for source in sources:
        file_top, file_base = _span(source, interval)
        starts = _starts(source)
        steps = (starts - top) / interval
        aligned = np.abs(steps - np.rint(steps)).max() < _MISALIGNMENT
        if not (aligned and file_top < base and file_base > top):
            raise InputError(
                f"{source.file.path}: its traces start at {1000 * starts[-1]:g} ms, "
                f"which does not line up with samples every {1000 * interval:g} ms "
                f"from {1000 * top:g} to {1000 * base:g} ms. Resample the data to one time axis, "
                "or set its start_ms if its headers are wrong."
            )
        first = min(first, file_top)
        last = max(last, file_base)
    return first, last


def _starts(source: Source) -> Array:
    """The distinct first times of the live traces, rising."""
    used = source.traces[source.traces != NO_TRACE]
    require(used.size, f"{source.file.path}: all its traces are dead. Check the file.")
    return np.unique(source.starts[used])


def _span(source: Source, interval: float) -> tuple[float, float]:
    starts = _starts(source)
    return float(starts[0]), float(starts[-1] + interval * (source.file.samples - 1))


def window_sampling(
    file: SegyFile, recorded: tuple[float, float], window_ms: Sequence[float] | None
) -> Sampling:
    """The `recorded` samples that lie within the window, at the interval of a `file`."""
    interval = file.interval
    first_time, last_time = recorded
    top, base = recorded if window_ms is None else (window_ms[0] / 1000, window_ms[1] / 1000)
    slack = _OVERSHOOT * interval
    require(
        top > first_time - slack and base < last_time + slack,
        f"seismic.window_ms is {1000 * top:g} to {1000 * base:g}, but {file.path} "
        f"runs from {1000 * first_time:g} to {1000 * last_time:g} ms. "
        "Set a window inside that, or seismic.start_ms if the file's first time is wrong.",
    )
    first = int(np.ceil((max(top, first_time) - first_time) / interval - _ROUNDING))
    last = int((min(base, last_time) - first_time) / interval + _ROUNDING)
    count = last + 1 - first
    require(
        count >= FEWEST_SAMPLES,
        f"The window holds {max(count, 0)} samples, but at least {FEWEST_SAMPLES} are needed. "
        "Widen seismic.window_ms, which is in milliseconds.",
    )
    return Sampling(start=round(first_time + first * interval, 9), interval=interval, samples=count)
