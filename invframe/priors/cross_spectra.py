"""How the properties vary about a background at each frequency: in wells, or in typical rock."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.properties import EXPONENTS, exponents_of
from invframe.signals.spectra import (
    cosine_transform,
    frequencies,
    high_cut_gain,
    smooth_spectrum,
    taper,
)

# Standard deviations of ln Vp, ln Vs and ln density in clastic logs, about an 8 Hz background.
_STD = np.array([0.06, 0.10, 0.025])
_CORRELATION = np.array([[1.0, 0.75, 0.35], [0.75, 1.0, 0.15], [0.35, 0.15, 1.0]])
# The band (Hz) over which `_STD` is measured, whatever the sampling.
_STD_BAND = (8, 125)
# The fraction of the variance that a background leaves unexplained within its band.
_LEFT_OPEN = 0.1

# A well with fewer samples in the window gives no statistics.
_FEWEST_SAMPLES = 8
# The samples over which a well's ends and gaps are tapered.
_TAPER_SAMPLES = 3
# The narrow smoothing (Hz) is this fraction of the frequency, but no less than the least.
_NARROW_GROWTH = 0.25
_LEAST_NARROW_WIDTH = 1.0
# The wide smoothing (Hz) is the least plus this fraction of the frequency.
_WIDE_GROWTH = 0.6
_LEAST_WIDE_WIDTH = 10
# The weight of the cross-spectra that are smoothed little, against those that are smoothed much.
_NARROW_WEIGHT = 0.25
# Correlations between the properties shrink by this fraction, since a few wells overstate them.
_SHRINKAGE = 0.03
# White noise of this fraction of each variance keeps every frequency's matrix invertible.
_WHITE_FRACTION = 1e-3
# Added to variances, which are zero for a constant log.
_TINY = 1e-10


def default_spectra(rows: Sequence[str], samples: int, interval: float, high_cut: float) -> Array:
    """Cross-spectra that fall as 1/f above the background, shape ``(time, property, property)``."""
    hertz = frequencies(samples, interval)
    shape = open_share(hertz, high_cut) / np.maximum(hertz, high_cut)
    return shape[:, None, None] * typical_covariance(rows, interval)


def typical_covariance(rows: Sequence[str], interval: float) -> Array:
    """Typical rock's cross-spectrum times the frequency (Hz), shape ``(property, property)``."""
    unknown = [name for name in rows if name not in EXPONENTS]
    require(
        not unknown,
        f"Only wells can tell how much {', '.join(unknown)} varies, and none has enough logs near "
        "the window. Add a well, or invert for elastic properties alone.",
    )
    exponents = exponents_of(rows)
    matrix = exponents @ (_CORRELATION * np.outer(_STD, _STD)) @ exponents.T
    low, high = _STD_BAND
    return matrix / (2 * interval * np.log(high / low))


def open_share(hertz: Array, high_cut: float) -> Array:
    """The fraction of the rock's power that a background does not hold."""
    above_background = (1 - high_cut_gain(hertz, high_cut)) ** 2
    return _LEFT_OPEN + (1 - _LEFT_OPEN) * above_background


def well_spectra(residuals: Sequence[Array], samples: int, interval: float) -> Array:
    """Smoothed cross-spectra of well residuals, shape ``(time, property, property)``."""
    hertz = frequencies(samples, interval)
    narrow_width = np.maximum(_LEAST_NARROW_WIDTH, _NARROW_GROWTH * hertz)
    wide_width = _LEAST_WIDE_WIDTH + _WIDE_GROWTH * hertz
    narrow = _pooled(residuals, hertz, interval, narrow_width)
    wide = _pooled(residuals, hertz, interval, wide_width)
    variance = np.diagonal(narrow.mean(axis=0)) + _TINY

    # A few wells fix the overall level at each frequency better than they fix each property's.
    narrow_level = np.einsum("taa,a->t", narrow, 1 / variance) + _TINY
    wide_level = np.einsum("taa,a->t", wide, 1 / variance) + _TINY
    relevelled = (1 - _NARROW_WEIGHT) * wide * (narrow_level / wide_level)[:, None, None]
    spectra = relevelled + _NARROW_WEIGHT * narrow
    return shrunk(spectra) + _WHITE_FRACTION * variance * np.eye(len(variance))


def shrunk(matrices: Array) -> Array:
    """Covariances between the properties, shape ``(..., row, row)``, with weaker correlations."""
    return matrices * (1 - _SHRINKAGE + _SHRINKAGE * np.eye(matrices.shape[-1]))


def _pooled(residuals: Sequence[Array], hertz: Array, interval: float, width: Array) -> Array:
    """The mean over all wells' samples, smoothed over `width` (Hz) about each frequency."""
    total = np.zeros(1)
    weight = 0.0
    for residual in residuals:
        known = np.isfinite(residual.sum(axis=0))
        if known.sum() < _FEWEST_SAMPLES:
            continue
        window = taper(known, samples=_TAPER_SAMPLES)
        coefficients = cosine_transform(np.where(known, residual, 0) * window)
        products = coefficients[:, None] * coefficients * len(known)
        well_hertz = frequencies(len(known), interval)
        total = total + smooth_spectrum(products, well_hertz, onto=hertz, width=width)
        weight += (window**2).sum()
    require(weight, "The wells have too few samples in the window to give statistics.")
    return np.moveaxis(total, -1, 0) / weight
