"""Shear and density log prediction, from similar rock in any well or else empirical relations.

What is fitted is the departure from the relation, as a Gaussian process over Vp, gamma ray and
density. Away from the rock that it was fitted in, such a fit returns to the relation, and its
error grows to that of the relation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration.logs.editing import gardner_density, meeting, mudrock_shear
from invframe.properties import ELASTIC
from invframe.well import Well

#: The subject of a well's notes on its predicted logs.
FILLED = "filled logs"
# The Gaussian process's length scales: in ln Vp, in gamma ray (API) and in ln density.
_LENGTH_SCALES = np.array([0.12, 30.0, 0.06])
# If less than this fraction of a log is missing, the gaps are only interpolated.
_NEGLIGIBLE_FRACTION = 0.005
# A fit takes samples this many seconds apart, and their count lies within these limits.
_SAMPLE_SECONDS = 0.001
_FEWEST_SAMPLES = 15
_MOST_SAMPLES = 400
# The scatter of single samples about the fit is one of these fractions of the relation's error.
_SCATTERS = (0.1, 0.25, 0.5, 1.0)
# Even similar rock departs from a fit by this fraction of that error, with and without gamma ray.
_LEFT_WITH_GAMMA_RAY = 0.35
_LEFT_WITHOUT = 0.6
# A predicted log blends into the measured values over about this many seconds.
_MEETING_SECONDS = 0.004
# A lower Vp/Vs than this means gas, which no predicted shear log may invent.
_LOWEST_BRINE_VPVS = 1.6
# A predicted value counts as fitted if the fit removes this fraction of the relation's variance.
_FITTED = 0.5


@dataclass(frozen=True)
class _Relation:
    """An empirical relation that predicts a `row` from Vp, and the `error` of its logarithm."""

    row: int
    predict: Callable[[Array], Array]
    error: float
    source: str


_RELATIONS = (
    _Relation(row=2, predict=gardner_density, error=0.04, source="Gardner's relation"),
    _Relation(row=1, predict=mudrock_shear, error=0.13, source="Castagna's mudrock line"),
)


def filled(wells: Sequence[Well], fitted: bool = True) -> list[Well]:
    """The wells with their missing Vs and density predicted anew, from all of the wells.

    Unless the prediction is `fitted`, it follows the empirical relations alone.
    """
    result = [
        replace(
            well,
            fill_error=np.zeros(well.model.shape, np.float32),
            notes=tuple(note for note in well.notes if note.subject != FILLED),
        )
        for well in wells
    ]
    for relation in _RELATIONS:
        fits = _Fits(wells if fitted else [], relation)
        result = [_with_predicted_log(well, relation, fits) for well in result]
    return result


def _with_predicted_log(well: Well, relation: _Relation, fits: _Fits) -> Well:
    row = relation.row
    missing = ~well.measured[row]
    if (missing & well.sonic).mean() <= _NEGLIGIBLE_FRACTION:
        return well
    features = _features(well, relation)
    departure, unknown = fits.predict(features)
    empirical = np.log(relation.predict(np.exp(well.model[0])))
    guess = empirical + departure
    if ELASTIC[row] == "vs":
        guess = np.minimum(guess, np.maximum(empirical, well.model[0] - np.log(_LOWEST_BRINE_VPVS)))

    model = well.model.copy()
    logged = np.where(missing, np.nan, model[row])
    model[row] = meeting(logged, guess, samples=_MEETING_SECONDS / (well.times[1] - well.times[0]))
    _, gamma_ray, _ = features.T
    left = np.where(np.isfinite(gamma_ray), _LEFT_WITH_GAMMA_RAY, _LEFT_WITHOUT)
    assert well.fill_error is not None
    error = well.fill_error.copy()
    error[row] = missing * relation.error * np.sqrt(left**2 + (1 - left**2) * unknown)

    fitted = np.mean(unknown[missing] < 1 - _FITTED)
    source = relation.source
    if fitted:
        source = f"like rock in the wells' logs ({fitted:.0%} of it), and else from {source}"
    text = f"{missing.mean():.0%} of {ELASTIC[row]} is filled from {source}."
    return replace(well, model=model, fill_error=error, notes=(*well.notes, Note(FILLED, text)))


def _features(well: Well, relation: _Relation) -> Array:
    """The predictors, in units of `_LENGTH_SCALES`, shape ``(time, 3)``. NaN is not measured."""
    unknown = np.full(len(well.times), np.nan)
    gamma_ray = unknown if well.gamma_ray is None else well.gamma_ray
    density = unknown
    if ELASTIC[relation.row] != "density":
        density = np.where(well.measured[2], well.model[2], np.nan)
    return np.column_stack([well.model[0], gamma_ray, density]) / _LENGTH_SCALES


class _Fits:
    """A fit for each set of features that a sample may have. Each is made when first needed."""

    def __init__(self, wells: Sequence[Well], relation: _Relation) -> None:
        features = [np.empty((0, len(_LENGTH_SCALES)))]
        departures = [np.empty(0)]
        for well in wells:
            step = max(round(_SAMPLE_SECONDS / (well.times[1] - well.times[0])), 1)
            known = np.flatnonzero(well.measured[0] & well.measured[relation.row])[::step]
            empirical = np.log(relation.predict(np.exp(well.model[0, known])))
            features.append(_features(well, relation)[known])
            departures.append((well.model[relation.row, known] - empirical) / relation.error)
        self._features = np.concatenate(features)
        self._departures = np.concatenate(departures)
        self._error = relation.error
        self._made: dict[tuple[bool, ...], _Process | None] = {}

    def predict(self, features: Array) -> tuple[Array, Array]:
        """The departure from the relation, and the fraction of its variance still unknown."""
        departure = np.zeros(len(features))
        unknown = np.ones(len(features))
        left = np.ones(len(features), bool)
        # A sample takes the fit with the most features that it has, gamma ray before density.
        for has_gamma_ray, has_density in product((True, False), repeat=2):
            used = (True, has_gamma_ray, has_density)
            rows = left & np.isfinite(features[:, used]).all(axis=1)
            process = self._process(used) if rows.any() else None
            if process is not None:
                departure[rows], unknown[rows] = process.predict(features[rows][:, used])
                left &= ~rows
        return self._error * departure, unknown

    def _process(self, used: tuple[bool, ...]) -> _Process | None:
        if used not in self._made:
            rows = np.flatnonzero(np.isfinite(self._features[:, used]).all(axis=1))
            self._made[used] = None
            if len(rows) >= _FEWEST_SAMPLES:
                rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_SAMPLES).astype(int))]
                self._made[used] = _Process(self._features[rows][:, used], self._departures[rows])
        return self._made[used]


class _Process:
    """A Gaussian process of unit variance and length, with the likeliest of `_SCATTERS`."""

    def __init__(self, features: Array, values: Array) -> None:
        self._features = features
        variances, vectors = linalg.eigh(self._kernel(features))
        totals = np.maximum(variances, 0) + np.square(_SCATTERS)[:, None]
        rotated = vectors.T @ values
        total = totals[(rotated**2 / totals + np.log(totals)).sum(axis=1).argmin()]
        self._whitening = vectors / np.sqrt(total)
        self._weights = rotated / np.sqrt(total)

    def predict(self, features: Array) -> tuple[Array, Array]:
        """The mean and the variance."""
        whitened = self._kernel(features) @ self._whitening
        return whitened @ self._weights, np.maximum(1 - (whitened**2).sum(axis=1), 0)

    def _kernel(self, features: Array) -> Array:
        return np.exp(-0.5 * cdist(features, self._features, "sqeuclidean"))
