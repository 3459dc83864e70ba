"""The elastic properties: names, units, plausible values, and how each follows from a model."""

from collections.abc import Sequence
from functools import cache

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
#: What is shown and scored beside a model's rows, if they determine it.
_USUAL_QUANTITIES = (*ELASTIC, "ip", "vpvs")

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
POSSIBLE = {"vp": (300.0, 10_000.0), "vs": (30.0, 6000.0), "density": (500.0, 6000.0)}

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
    """The default meaning of `count` rows. Two rows have none, as they could be several pairs."""
    return {3: ELASTIC, 1: ACOUSTIC}.get(count)


def powers(name: str, rows: Sequence[str]) -> dict[int, float]:
    """The power of each row in the product that is a quantity. Zeros are left out."""
    found = _powers(name, tuple(rows))
    if found is None:
        raise InputError(f"A model of {', '.join(rows)} does not determine {name}.")
    return dict(found)


def determines(rows: Sequence[str], name: str) -> bool:
    """Whether a quantity is one of the rows, or a product of their powers."""
    return _powers(name, tuple(rows)) is not None


@cache
def _powers(name: str, rows: tuple[str, ...]) -> tuple[tuple[int, float], ...] | None:
    if name in rows:
        return ((rows.index(name), 1.0),)
    if name not in EXPONENTS:
        return None
    exponents = exponents_of(rows).T
    found = np.linalg.lstsq(exponents, EXPONENTS[name])[0].round(9)
    if not np.allclose(exponents @ found, EXPONENTS[name]):
        return None
    return tuple((row, float(power)) for row, power in enumerate(found) if power)


def conversion(old: Sequence[str], new: Sequence[str]) -> Array:
    """The matrix that turns a model's `old` rows into `new` ones, shape ``(new, old)``."""
    matrix = np.zeros((len(new), len(old)))
    for place, name in enumerate(new):
        for row, power in powers(name, old).items():
            matrix[place, row] = power
    return matrix


def exponents_of(rows: Sequence[str]) -> Array:
    """Each row's exponents of Vp, Vs and density, shape ``(row, 3)``, or 0 if it is not elastic."""
    return np.array([EXPONENTS.get(row, (0, 0, 0)) for row in rows], float)


def quantities(rows: Sequence[str]) -> tuple[str, ...]:
    """The rows, and then those of Vp, Vs, density, Ip and Vp/Vs that follow from them."""
    derived = [name for name in _USUAL_QUANTITIES if determines(rows, name)]
    return tuple(dict.fromkeys([*rows, *derived]))


def possible_range(name: str) -> tuple[float, float]:
    """The values of an elastic quantity that the `POSSIBLE` Vp, Vs and density can give."""
    logarithms = np.log([POSSIBLE[row] for row in ELASTIC]) * np.array(EXPONENTS[name])[:, None]
    lowest, highest = np.exp(np.sort(logarithms).sum(axis=0))
    return float(lowest), float(highest)


def logarithms(model: Array, rows: Sequence[str] | None = None) -> dict[str, Array]:
    """A model's rows by name, with those of ln Vp, Vs, density, Ip and Vp/Vs that follow from them.

    Parameters
    ----------
    model : array, shape (..., property, time)
    rows : sequence of str, optional
        The rows' names. By default ln Vp, ln Vs and ln density, or ln Ip if there is one row.
    """
    rows = rows or usual_rows(model.shape[-2]) or ELASTIC
    return {name: combine(name, model, rows) for name in quantities(rows)}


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


def physical(model: Array, rows: Sequence[str] | None = None) -> Array:
    """A model with Vs lowered wherever Vp/Vs would be below √(4/3), which no rock has.

    Parameters
    ----------
    model : array, shape (..., property, time)
    rows : sequence of str, optional
        The rows' names. By default the first two are ln Vp and ln Vs, or ln Ip and ln Is. A model
        that does not determine Vp/Vs is left as it is.
    """
    rows = rows or ELASTIC[: model.shape[-2]]
    if not determines(rows, "vpvs"):
        return model
    weights = powers("vpvs", rows)
    shear = next(row for row in weights if EXPONENTS[rows[row]][1])
    power = weights.pop(shear)
    other_terms = sum(weight * model[..., row, :] for row, weight in weights.items())
    bound = (float(np.log(_VPVS_MARGIN * LOWEST_VPVS)) - other_terms) / power
    within = np.minimum if power < 0 else np.maximum
    corrected = model.copy()
    within(corrected[..., shear, :], bound, out=corrected[..., shear, :])
    return corrected
