"""Blocky models: few interfaces, shared by all angles and properties."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from invframe.arrays import Array, flat
from invframe.calibration import LateralFilter
from invframe.inversion import Inversion
from invframe.methods.linear import bayesian
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, Cauchy, Misfit, Penalty
from invframe.operators import BatchedOperator, LinearModel
from invframe.optimizers import DataSpaceIRLS
from invframe.result import Result
from invframe.spectra import cosine_transform, frequencies, high_cut_gain

# Whitened jumps below this size count as none.
_KNEE = 0.05
# Passes of the lateral filter over the result.
_PASSES = 2
# The spread of the largest whitened jumps.
_LARGEST = 6.0
# The first "jump" sets the level, which the penalty must hardly feel.
_LEVEL = 30.0
# No background is taken to be better than this share of the variance just above its band.
_TIGHTEST = 1e-3


@method(choices={"sparsity": (0.3, 0.9)}, converges=False, halo=2**_PASSES - 1, chunk=576)
def blocky(setup: Setup, sparsity: PositiveFloat = 0.6, iterations: PositiveInt = 5) -> Result:
    """Straight to the properties, with a Cauchy penalty on the jumps between samples.

    The penalty is sparsity · Σₜ ln(1 + |jump|² / k²), with the jumps whitened by their covariance
    in the wells. The model's low frequencies are held to the background as tightly as the wells'
    are.
    """
    result = _trace_by_trace(
        setup.take(np.arange(setup.data[..., 0, 0].size)), sparsity, iterations
    )
    result, known = result.reshaped(setup.data.shape[:-2]), setup.calibration
    if not setup.lateral or setup.data.ndim != 4:
        return result
    # Neighbours place a doubtful interface differently, and their average is nearer the truth.
    lateral = LateralFilter(
        0.5 * known.prior_spreads.astype(np.float32), known.sampling.interval, (_PASSES, _PASSES)
    )
    dead = np.isnan(setup.data).all(axis=(2, 3), keepdims=True)
    detail = lateral.apply(np.where(dead, np.nan, result.model - setup.background))
    return replace(result, model=setup.background + np.nan_to_num(detail))


def _trace_by_trace(setup: Setup, sparsity: float, iterations: int) -> Result:
    operator = _Jumps(setup)
    smooth = bayesian(replace(setup, uncertainty=False), tolerance=0.05).model
    level = setup.background.mean(axis=-1, keepdims=True)
    # All locations share one operator. What their own Vs/Vp, angles and mutes change is taken
    # from the smooth solution, and moved into the data.
    residual = np.nan_to_num(setup.data - LinearModel(setup.operator()).predict(smooth))
    seismic = operator.noise.whiten(residual + operator.seismic.predict(smooth - level))
    data = np.c_[flat(seismic), flat(operator.tie(setup.background - level, 1 / operator.gain))]
    penalty = 2 * sparsity / _KNEE**2 * Penalty(Cauchy(_KNEE, threshold=1, grouped=True))
    # Cauchy alone lets a large jump grow freely in what the angles hardly resolve.
    penalty += Penalty(L2()) / _LARGEST**2
    inversion = Inversion(
        operator, Misfit(L2()) + penalty, DataSpaceIRLS(iterations, 0.01, cutoff=0.004)
    )
    result = inversion.run(data, operator.jumps(smooth - level))
    return replace(result, model=level + operator.model(result.model), prediction=None)


class _Jumps(BatchedOperator):
    """From whitened jumps to the whitened seismic, followed by the weighted low frequencies."""

    def __init__(self, setup: Setup) -> None:
        known = setup.calibration
        sampling, spectra = known.sampling, known.prior.spectra
        self.seismic = LinearModel(setup.operator(known.avo))
        self.noise, hertz = known.noise, frequencies(len(spectra), sampling.interval)
        steepness = 4 * np.sin(np.pi * hertz * sampling.interval) ** 2
        self.colour = np.linalg.cholesky(np.tensordot(steepness, spectra, 1) / len(hertz))
        self.sizes = np.r_[_LEVEL, np.ones(len(hertz) - 1)]
        gain = high_cut_gain(frequencies(sampling.samples, sampling.interval), known.high_cut)
        self.gain = gain[gain > 0.02]
        basis = cosine_transform(np.eye(sampling.samples))[:, : len(self.gain)]
        self.root = np.linalg.inv(
            np.linalg.cholesky(spectra[hertz <= 2.5 * known.high_cut].mean(axis=0))
        )
        # How far the low-passed logs are from the background: at the wells, and between them.
        errors = [
            self.root @ (logs @ basis * self.gain - background @ basis)
            for logs, background in known.whole_logs
        ]
        variance = np.mean(np.square(errors), axis=(0, 1)) if errors else (1 - self.gain) ** 2
        if known.from_wells or not errors:
            low = spectra[hertz <= 0.6 * known.high_cut].mean(axis=0)
            variance = variance + np.trace(self.root @ low @ self.root.T) / len(low)
        weighted = basis * self.gain / np.sqrt(variance + _TIGHTEST)
        self.basis = np.pad(weighted, ((sampling.margin,) * 2, (0, 0)))
        self.split = int(np.prod(self.noise.shape))
        super().__init__(known.prior.shape, (self.split + len(self.root) * len(self.gain),))

    def model(self, jumps: Array) -> Array:
        return self.colour.astype(jumps.dtype) @ np.cumsum(
            jumps * self.sizes.astype(jumps.dtype), axis=-1
        )

    def jumps(self, model: Array) -> Array:
        return np.diff(np.linalg.inv(self.colour) @ model, prepend=0) / self.sizes

    def tie(self, model: Array, boost: Array | float = 1.0) -> Array:
        return self.root.astype(model.dtype) @ (model @ (self.basis * boost).astype(model.dtype))

    def apply(self, jumps: Array) -> Array:
        model, batch = self.model(jumps), jumps.shape[:-2]
        parts = self.noise.whiten(self.seismic.predict(model)), self.tie(model)
        return np.concatenate([part.reshape(*batch, -1) for part in parts], axis=-1)

    def apply_adjoint(self, data: Array) -> Array:
        seismic = data[..., : self.split].reshape(*data.shape[:-1], *self.noise.shape)
        low = data[..., self.split :].reshape(*data.shape[:-1], len(self.root), -1)
        model = (
            self.seismic.adjoint(self.noise.whiten_adjoint(seismic))
            + self.root.T @ low @ self.basis.T
        )
        return (
            np.cumsum((self.colour.T @ model)[..., ::-1], axis=-1)[..., ::-1] * self.sizes
        ).astype(data.dtype)
