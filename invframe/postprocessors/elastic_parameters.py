"""The Bayesian step from elastic impedance to Vp, Vs and density (Wang et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.operators.base import Mixing
from invframe.postprocessors.postprocessor import Postprocessor, with_model
from invframe.result import Result


@dataclass(frozen=True, eq=False)
class ElasticParameters(Postprocessor):
    """At each sample, m = m₀ + (Aᵀ N⁻¹ A + C⁻¹)⁻¹ Aᵀ N⁻¹ (ln EI − ln EI₀).

    With fewer than three angles, the prior settles what the data leave open.

    Parameters
    ----------
    operator : ElasticImpedance
        A.
    background : array, shape (..., 3, time)
        m₀: ln Vp, ln Vs and ln density.
    covariance : array, shape (3, 3)
        C, of the properties about the background.
    noise : float or array, shape (angle, angle)
        The standard deviation of the error in ln EI, or its covariance N.
    impedance : array, shape (..., angle, time), optional
        ln EI₀, in the normalisation of the input. By default it is A m₀.
    """

    operator: Mixing
    background: Array
    covariance: Array
    noise: float | Array
    impedance: Array | None = None

    def process(self, result: Result) -> Result:
        require(
            result.model.shape[-2:] == self.operator.dimsd,
            f"Expected elastic impedance of shape (..., {self.operator.dimsd}), "
            f"not {result.model.shape}.",
        )
        weights = np.moveaxis(self.operator.typical().coefficients, -1, 0)
        noise = np.asarray(self.noise)
        noise = noise if noise.ndim == 2 else noise**2 * np.eye(weights.shape[1])
        cross = self.covariance @ np.swapaxes(weights, 1, 2)
        gain = cross @ np.linalg.pinv(weights @ cross + noise, hermitian=True)
        base = self.operator.apply(self.background) if self.impedance is None else self.impedance
        change = Mixing(np.moveaxis(gain, 0, -1)).apply(result.model - base)
        attributes = {**result.attributes, "log_elastic_impedance": result.model}
        return replace(with_model(result, self.background + change), attributes=attributes)
