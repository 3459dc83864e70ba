"""The elastic properties: names, units, plausible values, and how each follows from a model."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require, suggest

__all__ = ["ELASTIC", "combine", "logarithms", "physical", "vs_over_vp"]

#: The rows of a model of three properties.
ELASTIC = ("vp", "vs", "density")
#: The rows of a model from two terms of the reflectivity.
IMPEDANCES = ("ip", "is")
#: The row of a model from a single stack.
ACOUSTIC = ("ip",)
#: What is shown and scored beside the rows of a model of three properties.
DERIVED = ("ip", "vpvs")

#: Each quantity's name in print, with its unit.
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

#: No rock, fluid or mineral is outside these ranges, in SI units.
POSSIBLE = {
    "vp": (300.0, 10_000.0),
    "vs": (30.0, 6000.0),
    "density": (500.0, 6000.0),
    "ip": (1.5e5, 6e7),
}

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
# A corrected model stays this far above that limit, so that rounding cannot cross it.
_VPVS_MARGIN = 1.02


def checked_rows(rows: Sequence[str]) -> tuple[str, ...]:
    """The names of a model's rows, each of a quantity whose logarithm is linear in the others."""
    names = (rows,) if isinstance(rows, str) else tuple(rows)
    for name in names:
        if name not in EXPONENTS:
            raise InputError(f"A model's row cannot be '{name}'. {suggest(name, EXPONENTS)}")
    independent = np.linalg.matrix_rank([EXPONENTS[name] for name in names]) if names else 0
    require(0 < len(names) == independent, f"The rows {names} are not independent of each other.")
    return names


def usual_rows(count: int) -> tuple[str, ...] | None:
    """What so many rows are taken to mean if nothing says. Two could be several pairs."""
    return {3: ELASTIC, 1: ACOUSTIC}.get(count)


def powers(name: str, rows: Sequence[str]) -> dict[int, float]:
    """The power of each row in the product that is a quantity. Zeros are left out."""
    exponents = np.array([EXPONENTS[row] for row in rows], float).T
    found = np.linalg.lstsq(exponents, EXPONENTS[name])[0].round(9)
    if not np.allclose(exponents @ found, EXPONENTS[name]):
        raise InputError(f"A model of {', '.join(rows)} does not determine {name}.")
    return {row: float(power) for row, power in enumerate(found) if power}


def logarithms(model: Array) -> dict[str, Array]:
    """The logarithms of Vp, Vs, density, Ip and Vp/Vs, or of Ip alone for an acoustic model.

    Parameters
    ----------
    model : array, shape (..., property, time)
        ln Vp, ln Vs and ln density, or ln Ip.
    """
    if model.shape[-2] == 1:
        return {"ip": model[..., 0, :]}
    return {name: combine(name, model) for name in (*ELASTIC, *DERIVED)}


def combine(name: str, model: Array, rows: Sequence[str] = ELASTIC) -> Array:
    """The logarithm of a product of powers of Vp, Vs and density, shape ``(..., time)``.

    Parameters
    ----------
    name : str
        One of ``vp``, ``vs``, ``density``, ``ip``, ``is``, ``vpvs`` and ``mu_rho``.
    model : array, shape (..., property, time)
    rows : sequence of str
        The properties whose logarithms the model's rows are.
    """
    terms = [power * model[..., row, :] for row, power in powers(name, rows).items()]
    return sum(terms[1:], start=terms[0])


def vs_over_vp(model: Array) -> Array:
    """The ratio Vs/Vp, shape ``(..., time)``.

    Parameters
    ----------
    model : array, shape (..., property, time)
        Its first two rows are ln Vp and ln Vs, or ln Ip and ln Is.
    """
    return np.exp(model[..., 1, :] - model[..., 0, :])


def physical(model: Array) -> Array:
    """A model with Vs lowered wherever Vp/Vs would be below √(4/3), which no rock has.

    Parameters
    ----------
    model : array, shape (..., property, time)
        Its first two rows are ln Vp and ln Vs, or ln Ip and ln Is. One row is left as it is.
    """
    if model.shape[-2] < 2:
        return model
    highest_vs = model[..., 0, :] - float(np.log(_VPVS_MARGIN * LOWEST_VPVS))
    corrected = model.copy()
    np.minimum(corrected[..., 1, :], highest_vs, out=corrected[..., 1, :])
    return corrected


def possible(model: Array) -> Array:
    """A `physical` model within the `POSSIBLE` ranges.

    Parameters
    ----------
    model : array, shape (..., property, time)
        ln Vp, ln Vs and ln density, or ln Ip.
    """
    lowest, highest = _log_limits(model)
    return physical(np.clip(model, lowest, highest))


def at_limits(model: Array) -> Array:
    """Whether each location has a value that `possible` may have clipped, shape ``(...)``.

    Parameters
    ----------
    model : array, shape (..., property, time)
    """
    lowest, highest = _log_limits(model)
    return ((model <= lowest) | (model >= highest)).any(axis=(-2, -1))


def _log_limits(model: Array) -> Array:
    rows = ACOUSTIC if model.shape[-2] == 1 else ELASTIC
    return np.log([POSSIBLE[row] for row in rows]).T[..., None].astype(model.dtype)
