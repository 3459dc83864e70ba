"""Logs made whole: spikes removed, gaps bridged, and missing shear or density filled in."""

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.note import Note
from invframe.properties import ELASTIC, LOWEST_VPVS
from invframe.spectra import fill_gaps
from invframe.well import Logs

# A spike leaves the median of about 1.5 m by more than these logarithms.
_SPIKES = (0.25, 0.35, 0.15)
_SHORT_GAP = 3.0
_LEAST_FIT = 30.0


def mudrock_shear(vp: Array) -> Array:
    """Vs = 0.862 Vp − 1172 in m/s (Castagna, Batzle and Eastwood, 1985), and at least Vp / 4."""
    return np.clip(0.8621 * vp - 1172.4, vp / 4, vp / 1.55)


def gardner_density(vp: Array) -> Array:
    """ρ = 310 Vp^¼ in SI units (Gardner, Gardner and Gregory, 1974)."""
    return 310 * vp**0.25


def condition(logs: Logs) -> tuple[Array, Array, Array, list[Note]]:
    """Complete logs over the span of the sonic.

    Returns the index, the logarithms of shape (3, sample), where they are measured, and notes.
    """
    known = np.flatnonzero(np.isfinite(logs.curves["vp"]))
    span = slice(known[0], known[-1] + 1)
    index = logs.index[span]
    notes = []
    missing = np.full(len(logs.index), np.nan)
    model = np.log([logs.curves.get(name, missing)[span] for name in ELASTIC])
    # Logs in time count 1.5 m to the millisecond.
    step = float(np.median(np.diff(index))) * (1500 if logs.domain == "twt" else 1)
    if (window := 2 * int(0.8 / step) + 1) >= 5:
        smooth = ndimage.median_filter(np.nan_to_num(fill_gaps(model)), (1, window), mode="nearest")
        spikes = np.abs(model - smooth) > np.array(_SPIKES)[:, None]
        model[spikes] = np.nan
        notes += [
            Note("logs", f"{n} spikes are removed from {name}.")
            for name, n in zip(ELASTIC, spikes.sum(1), strict=True)
            if n
        ]
    vp = np.exp(fill_gaps(model[0]))
    impossible = model[0] - model[1] < np.log(LOWEST_VPVS)
    washed_out = (vp > 2800) & (model[2] < np.log(0.72 * gardner_density(vp)))
    for row, wrong, cause in ((1, impossible, "too fast for"), (2, washed_out, "too light for")):
        model[row, wrong] = np.nan
        if wrong.any():
            text = f"{wrong.sum()} values of {ELASTIC[row]} are {cause} their Vp, and left out."
            notes.append(Note("logs", text))
    measured = np.isfinite(model)
    if (gaps := int((~measured[0]).sum())) * step > _SHORT_GAP:
        text = f"{gaps / len(index):.0%} of vp lies in gaps, which are bridged by straight lines."
        notes.append(Note("logs", text))
    model[0] = np.log(vp)
    relations = (
        (1, mudrock_shear, "Castagna's mudrock line"),
        (2, gardner_density, "Gardner's relation"),
    )
    for row, relation, source in relations:
        both, guess = measured[0] & measured[row], np.log(relation(vp))
        if both.sum() * step >= _LEAST_FIT:
            guess, source = _fitted(guess, model[row], both), "a fit to Vp"
        # Near measured values the fill meets them, so that a gap makes no false reflection.
        distance = (
            ndimage.distance_transform_edt(~measured[row]) * step if measured[row].any() else np.inf
        )
        nearby = np.nan_to_num(fill_gaps(model[row] - guess)) * np.exp(
            -((distance / (2 * _SHORT_GAP)) ** 2)
        )
        model[row] = guess + nearby
        if (share := 1 - measured[row].mean()) > 0.005:
            notes.append(Note("logs", f"{share:.0%} of {ELASTIC[row]} is filled from {source}."))
    return index, model, measured, notes


def _fitted(guess: Array, values: Array, both: Array) -> Array:
    """A straight line through the measured values against the empirical ones."""
    x, y = guess[both] - guess[both].mean(), values[both]
    # The ridge keeps the empirical slope where Vp hardly varies.
    ridge = 1e-4 * len(x)
    slope = np.clip((x @ (y - y.mean()) + ridge) / (x @ x + ridge), 0, 1.5)
    return y.mean() + slope * (guess - guess[both].mean())
