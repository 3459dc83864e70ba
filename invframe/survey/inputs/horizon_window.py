"""A window that follows horizons."""

from dataclasses import replace

import numpy as np

from invframe._support.errors import InputError, require
from invframe._support.note import Note
from invframe.survey.inputs.horizons import one_horizon
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.window import FEWEST_SAMPLES
from invframe.survey.project.keys import WindowKeys

# A time within this fraction of a sample counts as on it, since horizons are in single precision.
_ROUNDING = 1e-3


def along_horizons(seismic: Seismic, keys: WindowKeys | None) -> Seismic:
    """The seismic with each location's window, and with only the times that any of them needs."""
    if keys is None:
        return seismic
    top, notes = one_horizon(keys.top, seismic, key="seismic.window.top")
    base = top
    if keys.base is not None:
        base, base_notes = one_horizon(keys.base, seismic, key="seismic.window.base")
        notes += base_notes
    grid = seismic.grid
    chosen = grid.chosen
    require(
        np.median(base[chosen] - top[chosen]) >= 0,
        "seismic.window.base lies above seismic.window.top. Swap them.",
    )

    sampling = seismic.sampling
    ends = np.stack([top - keys.above_ms / 1000, base + keys.below_ms / 1000], axis=1)
    first, last = ((ends - sampling.start) / sampling.interval).T
    window = np.stack([np.ceil(first - _ROUNDING), np.floor(last + _ROUNDING) + 1], axis=1)
    window = window.clip(0, sampling.samples).astype(np.int32)
    has_samples = window[chosen, 1] > window[chosen, 0]
    used = window[chosen[has_samples]]
    if not len(used) or np.ptp(used) < FEWEST_SAMPLES:
        start, end = 1000 * sampling.times[[0, -1]]
        raise InputError(
            f"seismic.window runs from {1000 * ends[chosen, 0].min():.0f} to "
            f"{1000 * ends[chosen, 1].max():.0f} ms, which holds fewer than {FEWEST_SAMPLES} of "
            f"the samples from {start:g} to {end:g} ms. Check its horizons, above_ms and below_ms."
        )
    if not has_samples.all():
        text = (
            f"seismic.window holds no sample at {np.count_nonzero(~has_samples):,} of "
            f"{len(chosen):,} locations, which keep the background."
        )
        notes.append(Note.warning("window", text, ceiling="good"))

    part, _ = sampling.part(int(used.min()), int(np.ptp(used)))
    window = np.maximum.accumulate(window - used.min(), axis=1).clip(0, part.samples)
    return replace(seismic, sampling=part, window=window, notes=(*seismic.notes, *notes))
