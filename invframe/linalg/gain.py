"""The solver for many locations that share one system."""

from functools import partial

import numpy as np

from invframe._support.arrays import Array, flat, inner
from invframe.linalg.banded_gain import BandedGain
from invframe.linalg.conjugate_gradients import relative_error
from invframe.linalg.dense_gain import DenseGain, weighted_data
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.solvers import InverseSolver, IterativeSolver, Update

# The gain's error is measured along this many random directions, which tells it to about a quarter.
_PROBES = 16
_PROBE_TOLERANCE = 0.3
# A banded gain costs about as much to build as this many locations do without it.
_WORTH_A_BAND = 1000
# A banded gain is good enough from this tolerance up, and is then quicker than a dense one too.
_LOOSE = 0.01


class GainSolver(InverseSolver):
    """One matrix, the gain L H⁻¹ Lᵀ Gᵀ N⁻¹, takes each residual straight to its update.

    The error e of an update u is linear in the residual. For z with covariance H⁻¹, the mean of
    (zᵀ H e)² is eᵀ H e, and likewise for u. So a few such z measure both, at the cost of one thin
    product. A location whose error is too large is solved again by conjugate gradients.
    """

    block = 256

    def pays(self) -> bool:
        """Whether the system has one misfit, a prior, and enough locations to repay the gain."""
        system = self.factorisation.system
        if len(system.terms) != 1 or system.prior is None:
            return False
        if self.factorisation.is_long:
            return len(system.problem) > _WORTH_A_BAND and self.tolerance >= _LOOSE
        return len(system.problem) > system.size // 2

    def update(self, system: NormalEquations, centre: Array) -> Update:
        """The gain times the residual at the prior's mean."""
        settings = (tuple(system.factors), self.tolerance)
        gain = self.factorisation.keep(("gain", settings), self._gain)
        probes = self.factorisation.keep(("gain probes", settings), partial(self._probes, gain))
        residual = system.problem.data - system.linear.predict(centre)
        change = gain.apply(residual).reshape(centre.shape)

        of_error, of_update = np.split(flat(residual) @ probes, 2, axis=1)
        error = relative_error(inner(of_error, of_error), size=inner(of_update, of_update))
        doubtful = np.flatnonzero(~(error <= self.tolerance))
        if not len(doubtful):
            return Update(change, error, evaluations=1)
        kind = InverseSolver if self.factorisation.is_long else IterativeSolver
        careful = kind(self.factorisation, self.tolerance)
        again = careful.update(NormalEquations(system.problem.take(doubtful)), centre[doubtful])
        change[doubtful] = again.change
        error[doubtful] = again.error
        return Update(change, error, evaluations=1 + again.evaluations)

    def _gain(self) -> DenseGain | BandedGain:
        if self.tolerance >= _LOOSE and self.factorisation.prefers_band:
            return BandedGain(self.factorisation, self.tolerance)
        return DenseGain(self.factorisation, self.tolerance)

    def _probes(self, gain: DenseGain | BandedGain) -> Array:
        """The columns that take a residual to each zᵀ H e, and then those for each zᵀ H u."""
        system = self.factorisation.system
        assert system.prior is not None
        right = system.random_sides(system.factors, count=_PROBES)
        if isinstance(gain, BandedGain):
            changes = system.colour(gain.inverse.multiply(system, right))
        else:
            rough = IterativeSolver(self.factorisation, _PROBE_TOLERANCE)
            changes = rough.solve(system, right).change

        of_update = flat(weighted_data(system, changes))
        products = system.multiply(system.prior.whiten(changes), system.factors)
        of_gain = flat(gain.apply_adjoint(system.prior.whiten_adjoint(products)))
        return np.vstack([of_update - of_gain, of_update]).T.astype(self.factorisation.dtype)
