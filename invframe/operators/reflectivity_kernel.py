"""The three terms of `aki_richards` for whole models, in one pass."""

from invframe._support.arrays import Array
from invframe._support.compiling import compiled


@compiled
def fill_terms(values: Array, terms: Array) -> None:
    """The factors of 1, sin²θ and tan²θ, from Vp, Vs and density. Both are ``(model, 3, time)``."""
    last = values.shape[2] - 1
    for model in range(len(values)):
        vp = values[model, 0]
        vs = values[model, 1]
        density = values[model, 2]
        for t in range(last):
            total_vp = vp[t + 1] + vp[t]
            total_vs = vs[t + 1] + vs[t]
            vp_contrast = (vp[t + 1] - vp[t]) / total_vp
            vs_contrast = (vs[t + 1] - vs[t]) / total_vs
            density_contrast = (density[t + 1] - density[t]) / (density[t + 1] + density[t])
            # Sums stand for the whole numbers, which would raise single precision to double.
            twice = (total_vs + total_vs) / total_vp
            terms[model, 0, t] = vp_contrast + density_contrast
            terms[model, 1, t] = -twice * twice * (vs_contrast + vs_contrast + density_contrast)
            terms[model, 2, t] = vp_contrast
        terms[model, :, last] = 0
