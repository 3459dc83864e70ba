"""The elastic properties: names, units, plausible values, and how each follows from a model."""

import numpy as np

from invframe.arrays import Array

ELASTIC = ("vp", "vs", "density")
ACOUSTIC = ("ip",)

LABELS = {
    "vp": "Vp (m/s)",
    "vs": "Vs (m/s)",
    "density": "Density (kg/m³)",
    "ip": "Ip (kg/m²s)",
    "is": "Is (kg/m²s)",
    "vpvs": "Vp/Vs",
    "poisson": "Poisson's ratio",
    "lambda_rho": "λρ (Pa·kg/m³)",
    "mu_rho": "μρ (Pa·kg/m³)",
}

#: The range of rocks and pore fluids, in SI units.
PLAUSIBLE = {"vp": (1000.0, 8500.0), "vs": (100.0, 5000.0), "density": (950.0, 4000.0)}

#: Each quantity whose logarithm is linear in (ln Vp, ln Vs, ln density), with its exponents.
EXPONENTS = {
    "vp": (1, 0, 0),
    "vs": (0, 1, 0),
    "density": (0, 0, 1),
    "ip": (1, 0, 1),
    "is": (0, 1, 1),
    "vpvs": (1, -1, 0),
    "mu_rho": (0, 2, 2),
}

#: Below this Vp/Vs the bulk modulus is negative.
LOWEST_VPVS = float(np.sqrt(4 / 3))


def logarithms(model: Array) -> dict[str, Array]:
    """The logarithms of Vp, Vs, density, Ip and Vp/Vs, or of Ip alone for an acoustic model.

    Parameters
    ----------
    model : array, shape (..., property, time)
        ln Vp, ln Vs and ln density, or ln Ip.
    """
    if model.shape[-2] == 1:
        return {"ip": model[..., 0, :]}
    return {name: combine(name, model) for name in (*ELASTIC, "ip", "vpvs")}


def combine(name: str, model: Array) -> Array:
    """The logarithm of a quantity of `EXPONENTS`, shape ``(..., time)``."""
    terms = [power * model[..., k, :] for k, power in enumerate(EXPONENTS[name]) if power]
    return sum(terms[1:], terms[0])


def vs_over_vp(model: Array) -> Array:
    """Vs/Vp of a model of logarithms, shape ``(..., time)``."""
    return np.exp(model[..., 1, :] - model[..., 0, :])


def physical(model: Array) -> Array:
    """A model of logarithms with Vs lowered wherever Vp/Vs would be impossible.

    The first two rows are Vp and Vs, or Ip and Is.
    """
    if model.shape[-2] < 2:
        return model
    result = model.copy()
    ceiling = model[..., 0, :] - float(np.log(1.02 * LOWEST_VPVS))
    np.minimum(result[..., 1, :], ceiling, out=result[..., 1, :])
    return result
