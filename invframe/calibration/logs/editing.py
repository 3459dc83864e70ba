"""Log editing: spikes and impossible values are removed, and gaps are interpolated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.properties import ELASTIC, LOWEST_VPVS
from invframe.signals.spectra import fill_gaps
from invframe.well import Logs

# A spike departs from the running median over this length (m) by more than these logarithms.
_MEDIAN_METRES = 1.6
_SPIKES = np.array([0.25, 0.35, 0.15])
# A median of fewer samples than this cannot tell a spike from a thin bed.
_FEWEST_IN_A_MEDIAN = 5
# Gaps in the sonic that total more than this (m) are worth a note.
_SHORT_GAP = 3.0
# The values in a gap blend into the measured ones over about this many metres.
_MEETING_METRES = 6.0
# Rock faster than this (m/s), with less than this fraction of Gardner's density, is a washout.
_CONSOLIDATED_VP = 2800
_WASHED_OUT = 0.72
# Metres of rock in a second of two-way time, roughly.
_METRES_A_SECOND = 1500


def mudrock_shear(vp: Array) -> Array:
    """Vs = 0.862 Vp − 1172 in m/s (Castagna, Batzle and Eastwood, 1985), for Vp/Vs 1.55 to 4."""
    return np.clip(0.8621 * vp - 1172.4, vp / 4, vp / 1.55)


def gardner_density(vp: Array) -> Array:
    """ρ = 310 Vp^¼ in SI units (Gardner, Gardner and Gregory, 1974)."""
    return 310 * vp**0.25


@dataclass(frozen=True, eq=False)
class EditedLogs:
    """Complete logs over the span of the sonic.

    Attributes
    ----------
    index : array, shape (sample,)
    model : array, shape (3, sample)
        The logarithms. Missing Vs and density hold the empirical relations.
    measured : array of bool, shape (3, sample)
    gamma_ray : array, shape (sample,), or None
    """

    index: Array
    model: Array
    measured: Array
    gamma_ray: Array | None
    notes: tuple[Note, ...]


def edited(logs: Logs) -> EditedLogs:
    """Remove spikes and unphysical values, and fill all gaps."""
    first, last = np.flatnonzero(np.isfinite(logs.curves["vp"]))[[0, -1]]
    span = slice(first, last + 1)
    index = logs.index[span]
    missing = np.full(len(logs.index), np.nan)
    model = np.log([logs.curves.get(name, missing)[span] for name in ELASTIC])
    step = float(np.median(np.diff(index)))
    if logs.domain == "twt":
        step *= _METRES_A_SECOND

    model, spike_notes = _without_spikes(model, step)
    model, other_notes = _without_impossible_rock(model)
    notes = [*spike_notes, *other_notes]
    measured = np.isfinite(model)
    gaps = np.count_nonzero(~measured[0])
    if gaps * step > _SHORT_GAP:
        text = f"{gaps / len(index):.0%} of vp lies in gaps, which are bridged by straight lines."
        notes.append(Note("logs", text))

    log_vp = fill_gaps(model[0])
    samples = _MEETING_METRES / step
    log_vs = meeting(model[1], np.log(mudrock_shear(np.exp(log_vp))), samples)
    log_density = meeting(model[2], np.log(gardner_density(np.exp(log_vp))), samples)
    return EditedLogs(
        index=index,
        model=np.array([log_vp, log_vs, log_density]),
        measured=measured,
        gamma_ray=None if logs.gamma_ray is None else logs.gamma_ray[span],
        notes=tuple(notes),
    )


def meeting(logged: Array, guess: Array, samples: float) -> Array:
    """The `logged` values, with the `guess` in place of NaN.

    The guess is blended into them over a number of `samples`, so a gap makes no false reflection.
    """
    missing = np.isnan(logged)
    if missing.all():
        return guess
    distances = ndimage.distance_transform_edt(missing)
    return guess + fill_gaps(logged - guess) * np.exp(-((distances / samples) ** 2))


def _without_spikes(model: Array, step: float) -> tuple[Array, list[Note]]:
    window = 2 * int(_MEDIAN_METRES / 2 / step) + 1
    if window < _FEWEST_IN_A_MEDIAN:
        return model, []
    whole = np.nan_to_num(fill_gaps(model))
    smooth = np.array([ndimage.median_filter(row, window, mode="nearest") for row in whole])
    spikes = np.abs(model - smooth) > _SPIKES[:, None]
    notes = []
    for name, count in zip(ELASTIC, spikes.sum(axis=1), strict=True):
        if count:
            notes.append(Note("logs", f"{count} spikes are removed from {name}."))
    return np.where(spikes, np.nan, model), notes


def _without_impossible_rock(model: Array) -> tuple[Array, list[Note]]:
    vp = np.exp(fill_gaps(model[0]))
    wrong = np.zeros(model.shape, bool)
    wrong[1] = model[0] - model[1] < np.log(LOWEST_VPVS)
    wrong[2] = (vp > _CONSOLIDATED_VP) & (model[2] < np.log(_WASHED_OUT * gardner_density(vp)))
    notes = []
    for row, cause in ((1, "too fast"), (2, "too light")):
        if count := wrong[row].sum():
            text = f"{count} values of {ELASTIC[row]} are {cause} for their Vp, and left out."
            notes.append(Note("logs", text))
    return np.where(wrong, np.nan, model), notes
