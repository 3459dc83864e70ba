"""Each location's posterior covariance, interpolated between a few systems that all share.

The covariance at a sample depends on the data near it: on which angles are live, and on how strong
the prior is beside the noise. A shared system has some bands of angles live at all times, and one
such strength. Each sample takes a weighted mean of the systems that are most like it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, in_parts, ratio
from invframe.covariance import ScaledCovariance
from invframe.covariance.scaled import row_products
from invframe.linalg.departures import on_other_times, relative_strength
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.low_band import low_band_change
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.pointwise import covariance_at
from invframe.objectives import Misfit

# Angles are judged in this many bands. A mute of the far ones then needs one system more than that.
_BANDS = 4
# Each strength is this many times the last, for at most this many steps up and down.
_STRENGTH_STEP = 4.0
_MOST_STEPS = 8
# A live fraction this near to 0 or 1 is a rounding error.
_ROUNDING = 1e-4
# Data inform a sample almost fully from this many footprints away, so a mute's edge lies there.
_INFORMED_BEYOND = 1.25


def interpolated_covariance(system: NormalEquations) -> Array:
    """The pointwise covariance of a system that is not uniform, ``(location, row, row, time)``."""
    table = _Table(system)
    problem = system.problem
    if not _departs(system, table.typical):
        return table.covariance(table.all_live, step=0)[None]
    rows = system.size // table.samples
    covariance = np.zeros((len(problem), rows, rows, table.samples), problem.data.dtype)
    for part in in_parts(len(problem), each=rows * system.size):
        # The forward model has no say here, so it need not be linearised again.
        block = NormalEquations(problem.take(part), system.linear)
        _add_shared_systems(covariance[part], block, table)
        _apply_local_prior(covariance[part], block, table)
    return covariance


def _departs(system: NormalEquations, typical: NormalEquations) -> bool:
    """Whether any location has a mask, or departs from the typical noise or prior."""
    if system.prior is not typical.prior:
        return True
    return any(
        misfit.mask is not None
        or misfit.weights is not typical_misfit.weights
        or misfit.covariance is not typical_misfit.covariance
        for misfit, typical_misfit in zip(
            system.problem.misfits, typical.problem.misfits, strict=True
        )
    )


class _Table:
    """The shared systems. A code has a bit for each live band of each misfit."""

    def __init__(self, system: NormalEquations) -> None:
        problem = system.problem
        self.typical = system.typical()
        self.samples = problem.model_shape[-1]
        self.angles = problem.data[0].size // problem.data.shape[-1]
        self.bands = np.array_split(np.arange(self.angles), min(_BANDS, self.angles))
        self.all_live = 2 ** (len(self.bands) * len(problem.misfits)) - 1
        self._system = system
        self._factorisations: dict[int, Factorisation] = {}
        self.footprint = self.factorisation(self.all_live).footprint

    def covariance(self, code: int, step: int) -> Array:
        """A shared system's covariance, ``(row, row, time)``, at a `step` of misfit strength."""
        factorisation = self.factorisation(code)
        curvatures = list(self._system.factors)
        if code:
            for k in range(len(self._system.problem.misfits)):
                curvatures[k] *= _STRENGTH_STEP**step
        return covariance_at(factorisation, curvatures, banded=factorisation.prefers_band)[0]

    def factorisation(self, code: int) -> Factorisation:
        """The factorisation of the shared system with this `code`."""
        if code not in self._factorisations:
            problem = self._system.problem
            masks = np.zeros((len(problem.misfits), self.angles, problem.data.shape[-1]), bool)
            for place, mask in enumerate(masks):
                for bit, band in enumerate(self.bands, start=place * len(self.bands)):
                    mask[band] = (code >> bit) & 1
            shaped = masks.reshape(len(masks), 1, *problem.data.shape[1:])
            self._factorisations[code] = Factorisation(self._system.typical(masks=shaped))
        return self._factorisations[code]

    def smoothed(self, series: Array) -> Array:
        """A series moved from the data's times to the model's, and averaged over the footprint."""
        values = np.array(on_other_times(series, self.samples))
        varies = values.min(axis=1) < values.max(axis=1)
        length = 2 * round(self.footprint) + 1
        # Two running means make a triangle that is about as wide as the footprint.
        for _ in range(2):
            values[varies] = ndimage.uniform_filter1d(values[varies], length, mode="nearest")
        return values


def _add_shared_systems(total: Array, system: NormalEquations, table: _Table) -> None:
    by_strength = list(_weights_by_strength(system, table))
    for code, of_code in _weights_by_code(system, table):
        for step, of_step in by_strength:
            weights = np.broadcast_to(of_code * of_step, (len(total), table.samples))
            used = weights.any(axis=1)
            if used.any():
                rows = slice(None) if used.all() else used
                total[rows] += weights[rows, None, None] * table.covariance(code, step)


def _apply_local_prior(total: Array, system: NormalEquations, table: _Table) -> None:
    """Rescale the covariance from the typical prior to each location's prior.

    The shared systems have the typical prior, with the noise scaled the other way.
    """
    prior = system.prior
    if prior is None or prior.locations is None:
        return
    if isinstance(prior, ScaledCovariance):
        if prior.low_scales is not None:
            total += low_band_change(table.factorisation(table.all_live), prior.low_scales)
        total *= row_products(prior.scales, prior.shape)
        return
    local, typical = (np.einsum("naat->nat", part.pointwise()) for part in (prior, prior.typical()))
    scales = np.sqrt(local / typical)
    total *= scales[:, :, None] * scales[:, None]


def _weights_by_strength(system: NormalEquations, table: _Table) -> Iterator[tuple[int, Array]]:
    """Each step, with its weights of shape ``(location, time)``. They add up to 1."""
    pairs = zip(system.problem.misfits, table.typical.problem.misfits, strict=True)
    strengths = [relative_strength(system, misfit, typical) for misfit, typical in pairs]
    given = [strength for strength in strengths if strength is not None]
    if not given:
        yield 0, np.ones((1, 1), np.float32)
        return
    mean = (np.sum(given, axis=0) + (len(strengths) - len(given))) / len(strengths)
    smooth = table.smoothed(mean)
    if not mean.all():  # where nothing is live, the codes say so
        alive = table.smoothed((mean > 0).astype(mean.dtype))
        smooth = np.where(alive > _ROUNDING, ratio(smooth, alive), 1)
    limited = np.clip(smooth, _STRENGTH_STEP**-_MOST_STEPS, _STRENGTH_STEP**_MOST_STEPS)
    steps = np.log(limited) / float(np.log(_STRENGTH_STEP))
    for step in range(int(np.floor(steps.min())), int(np.ceil(steps.max())) + 1):
        yield step, np.maximum(1 - np.abs(steps - step), 0)


def _weights_by_code(system: NormalEquations, table: _Table) -> Iterator[tuple[int, Array]]:
    """Each code, with its weights of shape ``(location, time)``. They add up to 1.

    Take each band as live if its live fraction is above a threshold. A code's weight is the part of
    the thresholds from 0 to 1 that give that code.
    """
    by_band = [
        fraction for term in system.problem.misfits for fraction in _live_fractions(term, table)
    ]
    fractions = np.array(np.broadcast_arrays(*by_band))
    bits = 1 << np.arange(len(fractions))
    codes = {0}
    for threshold in fractions:
        sample_codes = sum(
            bit * (fraction >= threshold) for bit, fraction in zip(bits, fractions, strict=True)
        )
        codes.update(np.flatnonzero(np.bincount(np.ravel(sample_codes))).tolist())
    for code in sorted(codes):
        is_live = (code & bits) > 0
        weights = fractions[is_live].min(axis=0, initial=1) - fractions[~is_live].max(
            axis=0, initial=0
        )
        yield code, np.maximum(weights, 0)


def _live_fractions(term: Misfit, table: _Table) -> Iterator[Array]:
    """For each band, the fraction of the data near a sample that are live, ``(location, time)``."""
    live = term.mask
    if term.weights is not None and not term.weights.all():  # a weight of zero is a mask too
        has_weight = term.weights > 0
        live = has_weight if live is None else has_weight & live
    for band in table.bands:
        in_band = None if live is None else live.reshape(len(live), table.angles, -1)[:, band]
        if in_band is None or in_band.all():
            yield np.ones((1, 1), np.float32)
            continue
        length = 2 * round(_INFORMED_BEYOND * table.footprint) + 1
        fraction = table.smoothed(
            ndimage.maximum_filter1d(in_band.mean(axis=1, dtype=np.float32), length)
        )
        fraction[fraction < _ROUNDING] = 0
        fraction[fraction > 1 - _ROUNDING] = 1
        yield fraction
