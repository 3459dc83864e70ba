"""PP reflection coefficients that are not linear in the model."""

import numpy as np

from invframe._support.arrays import Array


def _rows(model: Array) -> list[Array]:
    """Each property, with an axis for the angles."""
    return [model[..., row, None, :] for row in range(model.shape[-2])]


def aki_richards(upper: Array, lower: Array, angles: Array) -> Array:
    """R = ½ sec²θ ΔVp/Vp − 4k sin²θ ΔVs/Vs + ½ (1 − 4k sin²θ) Δρ/ρ, with k = (Vs/Vp)².

    Vp, Vs and ρ are the averages across each interface.

    Parameters
    ----------
    upper, lower : arrays, shape (..., 3, time)
        ln Vp, ln Vs and ln density above and below each interface.
    angles : array
        Incidence angles in radians. They broadcast against the result.

    Returns
    -------
    array, shape (..., angle, time)
    """
    above = np.exp(upper)
    below = np.exp(lower)
    total = above + below
    # Each is half of the relative contrast, such as ΔVp / 2Vp.
    vp, vs, density = _rows((below - above) / total)
    total_vp, total_vs, _ = _rows(total)
    gradient = 4 * (total_vs / total_vp) ** 2 * (2 * vs + density)
    return vp / np.cos(angles) ** 2 + density - np.sin(angles) ** 2 * gradient


def two_term(upper: Array, lower: Array, angles: Array) -> Array:
    """R = (1 + tan²θ) ΔIp/2Ip − 8 (Is/Ip)² sin²θ ΔIs/2Is, with averages across each interface.

    Parameters
    ----------
    upper, lower : arrays, shape (..., 3, time) or (..., 2, time)
        ln Vp, ln Vs and ln density, or ln Ip and ln Is, above and below each interface.
    angles : array
        Incidence angles in radians. They broadcast against the result.

    Returns
    -------
    array, shape (..., angle, time)
    """
    above = np.exp(_impedances(upper))
    below = np.exp(_impedances(lower))
    total = above + below
    p_contrast, s_contrast = _rows((below - above) / total)
    p_total, s_total = _rows(total)
    shear = 8 * (s_total / p_total) ** 2 * s_contrast
    return p_contrast / np.cos(angles) ** 2 - np.sin(angles) ** 2 * shear


def _impedances(model: Array) -> Array:
    if model.shape[-2] == 2:
        return model
    return model[..., :2, :] + model[..., 2:, :]


def zoeppritz(upper: Array, lower: Array, angles: Array) -> Array:
    """The exact plane-wave coefficient (Aki and Richards, 2002).

    Past a critical angle the coefficient is complex, and its real part is returned: the part that
    keeps the wavelet's phase.

    Parameters
    ----------
    upper, lower : arrays, shape (..., 3, time)
        ln Vp, ln Vs and ln density above and below each interface.
    angles : array
        Incidence angles in radians. They broadcast against the result.

    Returns
    -------
    array, shape (..., angle, time)

    Examples
    --------
    At normal incidence it is the contrast in impedance:

    >>> shale = np.log([[2000.0], [1000.0], [2000.0]])
    >>> sand = np.log([[3000.0], [1700.0], [2000.0]])
    >>> zoeppritz(shale, sand, np.zeros((1, 1))).round(6)
    array([[0.2]])
    """
    # Only ratios matter. In units of the upper Vp and density, float32 stays in range.
    unit = np.stack([upper[..., 0, :], upper[..., 0, :], upper[..., 2, :]], axis=-2)
    _, vs_upper, _ = _rows(np.exp(upper - unit))
    vp_lower, vs_lower, density = _rows(np.exp(lower - unit))

    # The square of the ray parameter, and each wave's vertical slowness.
    horizontal = np.sin(angles) ** 2
    squares = [speed**-2 - horizontal for speed in (vp_lower, vs_upper, vs_lower)]
    if min(square.min() for square in squares) < 0:
        squares = [square + 0j for square in squares]
    p_upper = np.cos(angles)
    p_lower, s_upper, s_lower = map(np.sqrt, squares)

    # The letters are those of Aki and Richards. h holds a further factor of `horizontal`.
    d = 2 * (density * vs_lower**2 - vs_upper**2)
    b = density - d * horizontal
    c = 1 + d * horizontal
    a = b - 1
    f = b * s_upper + c * s_lower
    h = (a - d * p_lower * s_upper) * horizontal
    odd = p_upper * (b * f - d * s_lower * h)
    even = c * p_lower * f + a * h
    return np.real((odd - even) / (odd + even))
