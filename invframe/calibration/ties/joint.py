"""The wells' stretches and the wavelets, fitted together by Gauss-Newton steps.

Wells share only the wavelets. Each step therefore eliminates each well's unknowns by a Schur
complement, which leaves a small system for the wavelets. The cost is linear in the number of wells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, ratio
from invframe.calibration.noise.covariance import noise_covariance
from invframe.calibration.ties.evidence import Quadratic
from invframe.calibration.ties.movable import MovableWell
from invframe.calibration.ties.pooling import pooled
from invframe.calibration.ties.tie import Correction
from invframe.calibration.ties.wavelet_model import SIMPLE_FAMILIES, WaveletModel
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SeparableCovariance
from invframe.seismic import SeismicModel
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import taper
from invframe.signals.wavelet import Wavelet

# The angles are pooled into at most this many stacks.
_MOST_STACKS = 4
_MOST_STEPS = 8
# In the first steps every family is on, so that none is judged while another's error is left.
_OPEN_STEPS = 1
# The steps end once they change the synthetics by less than this fraction of the residual.
_TOLERANCE = 0.05
# A sample's weight follows the residual under a Gaussian of this width (s). This fraction of the
# weight's variance is the survey's typical one.
_WEIGHT_WIDTH = 0.08
_TYPICAL_FRACTION = 0.3
# Rock beyond the logs reflects into this many seconds at their ends, which count for less.
_END_SECONDS = 0.04


@dataclass(frozen=True, eq=False)
class JointFit:
    """The `wavelets` for each angle, and each well's correction.

    Attributes
    ----------
    families : tuple of str
        The ways in which the wells show the wavelets to depart from the simple model.
    error : float
        The wavelets' RMS relative error.
    """

    wavelets: list[Wavelet]
    corrections: list[Correction]
    families: tuple[str, ...]
    error: float


def fit_jointly(
    wells: Sequence[MovableWell], starts: Sequence[Array], model: WaveletModel, sampling: Sampling
) -> JointFit:
    """Fit from the simple wavelets, and from each well's unknowns in `starts`."""
    names = [name for name in dict.fromkeys(model.families) if name not in SIMPLE_FAMILIES]
    families = [model.families == name for name in names]
    shared = np.zeros(len(model.families))
    shared_sizes = np.ones(len(shared))
    by_well = list(starts)
    well_sizes = [np.ones(len(start)) for start in starts]
    for step in range(_MOST_STEPS):
        systems, misfit = _linearised(wells, by_well, model, shared, sampling)
        if step >= _OPEN_STEPS:
            well_sizes = [
                system.given(shared).best_sizes(sizes, [well.stretching])
                for system, sizes, well in zip(systems, well_sizes, wells, strict=True)
            ]
        marginals = [
            system.without_last(sizes) for system, sizes in zip(systems, well_sizes, strict=True)
        ]
        total = reduce(add, marginals)
        if step >= _OPEN_STEPS:
            shared_sizes = total.best_sizes(shared_sizes, families)
        new_shared = total.solution(shared_sizes)

        change = 0.0
        for k, system in enumerate(systems):
            new_values = system.given(new_shared).solution(well_sizes[k])
            moved = np.concatenate([new_shared - shared, new_values - by_well[k]])
            change += moved @ system.curvature @ moved
            by_well[k] = new_values
        shared = new_shared
        if step >= _OPEN_STEPS and change < _TOLERANCE**2 * misfit:
            break

    used = [name for name, mask in zip(names, families, strict=True) if shared_sizes[mask].any()]
    return JointFit(
        wavelets=model.wavelets(shared),
        corrections=[well.correction(values) for well, values in zip(wells, by_well, strict=True)],
        families=tuple(str(name) for name in used),
        error=model.error(total.covariance(shared_sizes)),
    )


def _linearised(
    wells: Sequence[MovableWell],
    by_well: Sequence[Array],
    model: WaveletModel,
    shared: Array,
    sampling: Sampling,
) -> tuple[list[Quadratic], float]:
    """Each well's likelihood of its unknowns and the wavelets', and the whitened misfit."""
    reflectivities = np.array(
        [well.reflectivity(values) for well, values in zip(wells, by_well, strict=True)]
    )
    convolution = SeismicModel.convolution(model.wavelets(shared), sampling)
    synthetics = convolution.apply(reflectivities)
    residuals = np.array(
        [
            _stacked(well.site.data - synthetic, well.compared)
            for well, synthetic in zip(wells, synthetics, strict=True)
        ]
    )
    data = np.array([_stacked(well.site.data, well.compared) for well in wells])
    noise = noise_covariance(residuals, root_mean_square(data), sampling.interval)

    systems = []
    misfit = 0.0
    for well, values, synthetic, residual in zip(
        wells, by_well, synthetics, residuals, strict=True
    ):
        by_wavelet = model.derivatives(synthetic, sampling.interval)
        derivatives = np.concatenate([by_wavelet, well.derivatives(synthetic)])
        derivatives, _ = pooled(derivatives, well.compared, _MOST_STACKS)
        weights = _weights(residual, noise, sampling.interval)
        rows = np.concatenate([np.nan_to_num(residual)[None], derivatives])
        whitened = (weights * noise.whiten(rows)).reshape(len(rows), -1)
        error = whitened[0]
        jacobian = whitened[1:]
        curvature = jacobian @ jacobian.T
        current = np.concatenate([shared, values])
        systems.append(Quadratic(curvature, slope=jacobian @ error + curvature @ current))
        misfit += error @ error
    return systems, misfit


def _stacked(gather: Array, compared: Array) -> Array:
    values, live = pooled(gather, compared, _MOST_STACKS)
    return np.where(live, values, np.nan)


def _weights(residual: Array, noise: SeparableCovariance, interval: float) -> Array:
    """Sample weights: less where the logs or the seismic are bad, and 0 where not compared."""
    live = np.isfinite(residual)
    energy = np.nansum(residual**2 / np.diagonal(noise.channels)[:, None], axis=0)
    local, cover = ndimage.gaussian_filter1d([energy, live.sum(axis=0)], _WEIGHT_WIDTH / interval)
    ends = taper(live, samples=max(round(_END_SECONDS / interval), 1))
    return ends / np.sqrt(_TYPICAL_FRACTION + (1 - _TYPICAL_FRACTION) * ratio(local, cover))
