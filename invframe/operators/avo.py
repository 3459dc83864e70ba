"""Linearised reflectivity against angle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import InputError, require, suggest
from invframe._support.immutable import copy_with
from invframe.operators.mixing import Mixing
from invframe.properties import ACOUSTIC, ELASTIC, IMPEDANCES, usual_rows

#: Maps angles in radians and Vs/Vp to the weight of each property's contrast.
Form = Callable[[Array, Array], Sequence[ArrayLike]]


def _aki_richards(angle: Array, vs_vp: Array) -> list[Array]:
    shear = 4 * vs_vp**2 * np.sin(angle) ** 2
    return [0.5 / np.cos(angle) ** 2, -shear, 0.5 - 0.5 * shear]


def _shuey(angle: Array, vs_vp: Array) -> list[Array]:
    _, vs, density = _aki_richards(angle, vs_vp)
    return [0.5 + 0.5 * np.sin(angle) ** 2, vs, density]


def _fatti(angle: Array, vs_vp: Array) -> list[Array]:
    vp, vs, density = _aki_richards(angle, vs_vp)
    return [vp, vs, density - vp - vs]


def _fatti_two_term(angle: Array, vs_vp: Array) -> list[Array]:
    return _fatti(angle, vs_vp)[:2]


def _converted(angle: Array, vs_vp: Array) -> list[Array]:
    sine = np.sin(angle)
    shear_cosine = np.sqrt(1 - (vs_vp * sine) ** 2)
    cross = (vs_vp * sine) ** 2 - vs_vp * np.cos(angle) * shear_cosine
    factor = -sine / (2 * shear_cosine)
    return [np.zeros_like(cross), -4 * factor * cross, factor * (1 - 2 * cross)]


def _acoustic(angle: Array, vs_vp: Array) -> list[Array]:
    return [np.full_like(angle, 0.5)]


_FORMS: dict[str, Form] = {
    "aki-richards": _aki_richards,
    "shuey": _shuey,
    "fatti": _fatti,
    "fatti-two-term": _fatti_two_term,
    "ps": _converted,
    "acoustic": _acoustic,
}
_ROWS = {"fatti": (*IMPEDANCES, "density"), "fatti-two-term": IMPEDANCES, "acoustic": ACOUSTIC}


def rows_of_form(form: str) -> tuple[str, ...]:
    """The properties whose contrasts a named form weighs."""
    if form not in _FORMS:
        raise InputError(f"There is no AVO form '{form}'. {suggest(form, _FORMS)}")
    return _ROWS.get(form, ELASTIC)


def checked_angles(angles: ArrayLike) -> Array:
    """Incidence angles in radians, with a last axis of time that may have length 1."""
    degrees = np.atleast_1d(as_float(angles))
    if not (degrees.size and np.all(np.abs(degrees) < 90)):
        raise InputError(
            "Incidence angles must be finite and below 90 degrees; "
            f"the largest is {np.abs(degrees).max(initial=0):g}."
        )
    if degrees.ndim == 1:
        degrees = degrees[:, None]
    return np.radians(degrees)


def _checked_ratio(vs_vp: ArrayLike) -> Array:
    ratio = np.atleast_1d(as_float(vs_vp))
    if not (ratio.min() >= 0 and ratio.max() < 1):
        worst = ratio.min() if ratio.min() < 0 else ratio.max()
        raise InputError(
            f"vs_vp is Vs over Vp, so it lies from 0 to below 1; it reaches {worst:g}."
        )
    return ratio


def avo_coefficients(angles: ArrayLike, vs_vp: ArrayLike, samples: int, form: str | Form) -> Array:
    """The weight of each property's contrast, shape ``(..., angle, property, time)``."""
    if isinstance(form, str):
        rows_of_form(form)  # it refuses an unknown name
        form = _FORMS[form]
    ratio = _checked_ratio(vs_vp)
    radians = checked_angles(angles).astype(ratio.dtype)
    require(
        {radians.shape[-1], ratio.shape[-1]} <= {1, samples},
        f"Angles and vs_vp that vary with time need {samples} samples on their last axis.",
    )
    ratio = ratio[..., None, :]
    weights = [np.asarray(weight, ratio.dtype) for weight in form(radians, ratio)]
    require(
        weights and all(np.isfinite(weight).all() for weight in weights),
        "The AVO form must return a finite weight for each property.",
    )
    shape = np.broadcast_shapes((samples,), radians.shape, *(weight.shape for weight in weights))
    return np.stack([np.broadcast_to(weight, shape) for weight in weights], axis=-2)


class AVO(Mixing):
    """Reflectivity from the contrasts of the logarithms of the properties.

    With k = (Vs/Vp)², the Aki-Richards form is

    R(θ) = ½ sec²θ · Δln Vp − 4k sin²θ · Δln Vs + ½ (1 − 4k sin²θ) · Δln ρ.

    It maps ``(property, time)`` to ``(angle, time)``.

    Parameters
    ----------
    angles : array, shape (angle,) or (angle, time)
        P-wave incidence angles, in degrees.
    samples : int
        The number of time samples.
    vs_vp : float or array, shape (time,)
        The background's Vs over Vp.
    form : str or function
        ``aki-richards``, ``shuey`` (intercept and gradient only) and ``ps`` (converted waves)
        take Vp, Vs and density. ``fatti`` takes Ip, Is and density, ``fatti-two-term`` Ip and Is,
        and ``acoustic`` Ip. A function ``form(angle, vs_vp)`` gets arrays that broadcast, with the
        angle in radians, and returns a list with the weight of each property's contrast.
    rows : sequence of str, optional
        For a function, the names of the properties. Three are Vp, Vs and density by default.

    Examples
    --------
    A rise of 10% in Vp alone reflects more strongly at 30° than at normal incidence:

    >>> contrasts = np.array([[0.1], [0.0], [0.0]])
    >>> AVO([0, 30], samples=1).apply(contrasts).round(4)
    array([[0.05  ],
           [0.0667]])

    A form of your own, here Ip's contrast at any angle:

    >>> AVO([0, 30], samples=1, form=lambda angle, vs_vp: [0.5]).apply(np.array([[0.1]]))
    array([[0.05],
           [0.05]])
    """

    _own_ratios: Array | None = None

    def __init__(
        self,
        angles: ArrayLike,
        samples: int,
        vs_vp: ArrayLike = 0.5,
        form: str | Form = "aki-richards",
        *,
        rows: Sequence[str] | None = None,
    ) -> None:
        coefficients = avo_coefficients(angles, vs_vp, samples, form)
        require(coefficients.ndim == 3, "AVO describes one location. For many, use by_location.")
        super().__init__(coefficients)
        self.angles = np.array(angles)
        self.vs_vp = np.array(vs_vp)
        self.form = form
        count = coefficients.shape[1]
        self.rows = rows_of_form(form) if isinstance(form, str) else usual_rows(count)
        if rows is not None:
            require(
                len(rows) == count and (callable(form) or tuple(rows) == self.rows),
                f"The AVO form's {count} weights are not those of {', '.join(rows)}.",
            )
            self.rows = tuple(rows)

    def by_location(
        self, vs_vp: ArrayLike | None = None, angles: ArrayLike | None = None
    ) -> Mixing:
        """An operator that differs between locations, with this one as its preconditioner.

        Parameters
        ----------
        vs_vp : array, shape (..., time), optional
            Each location's Vs over Vp.
        angles : array, shape (..., angle, time), optional
            Each location's angles, in degrees.
        """
        splits = isinstance(self.form, str) and self.form != "ps"
        if angles is None and vs_vp is not None and splits:
            ratios = _checked_ratio(vs_vp)
            if ratios.ndim == 1:
                return self.with_coefficients(self._coefficients_at(ratios))
            return self._at_ratios(ratios.reshape(-1, ratios.shape[-1]))
        coefficients = avo_coefficients(
            angles=self.angles if angles is None else angles,
            vs_vp=self.vs_vp if vs_vp is None else vs_vp,
            samples=self.dims[-1],
            form=self.form,
        )
        return self.with_coefficients(coefficients)

    def _at_ratios(self, vs_vp: Array) -> AVO:
        """A copy with each location's Vs/Vp, whose `coefficients` are computed only on demand."""
        operator = copy_with(self, _own_ratios=vs_vp, _shear=self._shear, locations=len(vs_vp))
        operator.__dict__.pop("coefficients", None)
        return operator

    @cached_property
    def _shear(self) -> _ShearSplit:
        return _ShearSplit(self.angles, self.form)

    @cached_property
    def coefficients(self) -> Array:  # type: ignore[override]
        """The weights of the contrasts, shape ``(..., angle, property, time)``."""
        assert self._own_ratios is not None
        return self._coefficients_at(self._own_ratios)

    def _coefficients_at(self, vs_vp: Array) -> Array:
        return avo_coefficients(self.angles, vs_vp, self.dims[-1], self.form)

    def with_coefficients(self, coefficients: Array) -> Mixing:
        return copy_with(super().with_coefficients(coefficients), _own_ratios=None)

    def take(self, index: Array | slice) -> Mixing:
        if self._own_ratios is None:
            return super().take(index)
        return self._at_ratios(self._own_ratios[index])

    def apply(self, models: Array) -> Array:
        if self._own_ratios is None:
            return super().apply(models)
        return self._shear.apply(self._checked(models, rows=self.dims[0]), self._own_ratios)

    def apply_adjoint(self, data: Array) -> Array:
        if self._own_ratios is None:
            return super().apply_adjoint(data)
        return self._shear.apply_adjoint(self._checked(data, rows=self.dimsd[0]), self._own_ratios)


class _ShearSplit:
    """Every named PP form is A(θ) · contrasts + sin²θ · (Vs/Vp)² · b · contrasts, for some A and b.

    With the second term as one more row of the model, all locations share the rest.
    """

    def __init__(self, angles: Array, form: str | Form) -> None:
        radians = checked_angles(angles)
        without_shear = avo_coefficients(angles, vs_vp=0.0, samples=radians.shape[-1], form=form)
        self._weights = np.concatenate([without_shear, np.sin(radians)[:, None] ** 2], axis=1)
        # At 30° and a Vs/Vp of ½, the factors before b come to 1/16.
        fluid_weights = avo_coefficients(angles=30.0, vs_vp=0.0, samples=1, form=form)
        solid_weights = avo_coefficients(angles=30.0, vs_vp=0.5, samples=1, form=form)
        self._shear = 16 * (solid_weights - fluid_weights)[0, :, 0]

    def apply(self, models: Array, vs_vp: Array) -> Array:
        from invframe.operators.shear_kernel import reflect

        return self._through(reflect, models, vs_vp, rows=len(self._weights))

    def apply_adjoint(self, data: Array, vs_vp: Array) -> Array:
        from invframe.operators.shear_kernel import reflect_adjoint

        return self._through(reflect_adjoint, data, vs_vp, rows=len(self._shear))

    def _through(
        self, kernel: Callable[..., None], values: Array, vs_vp: Array, rows: int
    ) -> Array:
        """Apply a kernel to `values`, whose leading axes are broadcast with the locations."""
        batch = np.broadcast_shapes(values.shape[:-2], vs_vp.shape[:-1])
        samples = values.shape[-1]

        def expanded(given: Array, shape: Shape) -> Array:
            whole = np.broadcast_to(given, shape)
            return np.ascontiguousarray(whole, dtype=values.dtype)

        result = np.empty((prod(batch), rows, samples), values.dtype)
        kernel(
            expanded(self._weights, (*self._weights.shape[:2], samples)),
            self._shear.astype(values.dtype),
            expanded(vs_vp, (*batch, samples)).reshape(-1, samples),
            expanded(values, (*batch, *values.shape[-2:])).reshape(-1, *values.shape[-2:]),
            result,
        )
        return result.reshape(*batch, rows, samples)
