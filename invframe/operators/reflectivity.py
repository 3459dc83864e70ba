"""PP reflection coefficients that are not linear in the model.

Each function takes the logarithms of Vp, Vs and density above and below the interfaces, shape
``(..., 3, time)``, and incidence angles in radians that broadcast to ``(..., angle, time)``. It
returns the coefficients, shape ``(..., angle, time)``.
"""

import numpy as np

from invframe.arrays import Array


def _rows(model: Array) -> list[Array]:
    return [model[..., k, None, :] for k in range(3)]


def aki_richards(upper: Array, lower: Array, angles: Array) -> Array:
    """R = ½ sec²θ ΔVp/Vp − 4k sin²θ ΔVs/Vs + ½ (1 − 4k sin²θ) Δρ/ρ, with k = (Vs/Vp)².

    Vp, Vs and ρ are the averages across each interface.
    """
    above, below = np.exp(upper), np.exp(lower)
    total = above + below
    vp, vs, density = _rows((below - above) / total)
    sum_vp, sum_vs, _ = _rows(total)
    gradient = 4 * (sum_vs / sum_vp) ** 2 * (2 * vs + density)
    return vp / np.cos(angles) ** 2 + density - np.sin(angles) ** 2 * gradient


def two_term(upper: Array, lower: Array, angles: Array) -> Array:
    """R = (1 + tan²θ) ΔIp/2Ip − 8 (Is/Ip)² sin²θ ΔIs/2Is, with averages across each interface.

    The rows may also be just two: ln Ip and ln Is.
    """
    if upper.shape[-2] == 3:
        upper, lower = (side[..., :2, :] + side[..., 2:, :] for side in (upper, lower))
    above, below = np.exp(upper), np.exp(lower)
    total = above + below
    contrast = (below - above) / total
    shear = 8 * (total[..., 1:, :] / total[..., :1, :]) ** 2 * contrast[..., 1:, :]
    return contrast[..., :1, :] / np.cos(angles) ** 2 - np.sin(angles) ** 2 * shear


def zoeppritz(upper: Array, lower: Array, angles: Array) -> Array:
    """The exact plane-wave coefficient (Aki and Richards, 2002).

    Past a critical angle the coefficient is complex, and its real part is returned: the part that
    keeps the wavelet's phase.
    """
    # Only ratios matter, and they keep float32 in range.
    level = np.stack([upper[..., 0, :], upper[..., 0, :], upper[..., 2, :]], axis=-2)
    _, vs_upper, _ = _rows(np.exp(upper - level))
    vp_lower, vs_lower, density = _rows(np.exp(lower - level))
    slowness = np.sin(angles) ** 2
    squares = [speed**-2 - slowness for speed in (vp_lower, vs_upper, vs_lower)]
    if min(square.min() for square in squares) < 0:
        squares = [square + 0j for square in squares]
    p_upper, (p_lower, s_upper, s_lower) = np.cos(angles), map(np.sqrt, squares)
    rigidity = 2 * (density * vs_lower**2 - vs_upper**2)
    b, c = density - rigidity * slowness, 1 + rigidity * slowness
    a = b - 1
    f = b * s_upper + c * s_lower
    h = (a - rigidity * p_lower * s_upper) * slowness
    odd = p_upper * (b * f - rigidity * s_lower * h)
    even = c * p_lower * f + a * h
    return np.real((odd - even) / (odd + even))
