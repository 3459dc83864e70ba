"""Blocky models: few interfaces, shared by all angles and properties."""

from dataclasses import replace
from math import prod

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from invframe._support.arrays import flat
from invframe.inversion import Inversion
from invframe.methods.along_dip import PASSES, averaged_along_dip
from invframe.methods.jumps import JumpOperator
from invframe.methods.linear import bayesian
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, Cauchy, Misfit, Penalty
from invframe.operators.forward import LinearModel
from invframe.optimizers import DataSpaceIRLS
from invframe.result import Result

# Whitened jumps below this size count as none.
_KNEE = 0.05
# The standard deviation of the largest whitened jumps.
_LARGEST_JUMP = 6.0
# A coarser solve is as accurate, but its rounding errors then show where chunks meet.
_STEP_TOLERANCE = 0.005


@method(
    choices={"sparsity": (0.3, 0.9)}, converges=False, halo=2**PASSES - 1, chunk=2304, segment=500
)
def blocky(setup: Setup, sparsity: PositiveFloat = 0.6, iterations: PositiveInt = 5) -> Result:
    """Invert directly for the properties, with a Cauchy penalty on the jumps between samples.

    The penalty is sparsity · Σₜ ln(1 + |jump|² / k²), with the jumps whitened by their covariance
    in the wells. The model's low frequencies are held to the background as tightly as the wells'
    are.

    Parameters
    ----------
    setup : Setup
    sparsity : float
        More gives fewer interfaces.
    iterations : int
        The iterations of `DataSpaceIRLS`.
    """
    in_one_row = setup.take(np.arange(prod(setup.batch)))
    result = _trace_by_trace(in_one_row, sparsity, iterations).reshaped(setup.batch)
    on_a_grid = len(setup.batch) == 2
    if not (setup.lateral and on_a_grid):
        return result
    live = np.asarray(np.isfinite(setup.data).any(axis=(2, 3)))
    return replace(result, model=averaged_along_dip(setup, result.model, live))


def _trace_by_trace(setup: Setup, sparsity: float, iterations: int) -> Result:
    operator = JumpOperator(setup.calibration)
    smooth = bayesian(replace(setup, uncertainty=False), tolerance=0.05).model
    level = setup.background.mean(axis=-1, keepdims=True)

    # All locations share one operator. The effect of the local Vs/Vp, angles and mutes is taken
    # from the smooth solution, and moved into the data.
    residual = np.nan_to_num(setup.data - LinearModel(setup.operator()).predict(smooth))
    seismic = operator.noise.whiten(residual + operator.seismic.predict(smooth - level))
    low_frequencies = operator.of_background(setup.background - level)
    data = np.concatenate([flat(seismic), flat(low_frequencies)], axis=1)

    cauchy = Cauchy(scale=_KNEE, threshold=1, grouped=True)
    sparsity_penalty = 2 * sparsity / _KNEE**2 * Penalty(cauchy)
    # Cauchy alone lets a large jump grow freely in what the angles hardly resolve.
    damping = Penalty(L2()) / _LARGEST_JUMP**2
    optimizer = DataSpaceIRLS(
        iterations=iterations, tolerance=0.01, cutoff=0.004, step_tolerance=_STEP_TOLERANCE
    )
    inversion = Inversion(operator, Misfit(L2()) + sparsity_penalty + damping, optimizer)
    result = inversion.run(data, start=operator.jumps(smooth - level), workspace=setup.workspace)
    return replace(result, model=level + operator.model(result.model), prediction=None)
