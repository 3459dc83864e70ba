"""The interface of priors."""

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.randomness import stream


class Prior:
    """What is known of the model. A subclass supplies whichever of these it has.

    ``mean``
        An array that broadcasts against the models. It is the default start.
    ``covariance``
        A `Covariance` L Lᵀ. It adds ½‖L⁻¹(model − mean)‖² to the objective.
    ``deviations(generator, count, location)``
        Draws about the mean, shape ``(count, *model)``, for the location with that place in the
        flattened batch. Population optimizers start from them.
    ``lower`` and ``upper``
        Arrays that broadcast against the models.

    `Inversion` takes one prior or several, as long as no two supply the same thing.
    """

    def sample(self, count: int, seed: int = 0) -> Array:
        """Draw models, shape ``(count, ..., *model)``, from a prior that has deviations."""
        draw = getattr(self, "deviations", None)
        require(draw is not None, f"{type(self).__name__} has no deviations to draw from.")
        assert draw is not None
        first = draw(stream(seed, 0), count, 0)
        mean = np.asarray(getattr(self, "mean", 0.0))
        batch = mean.shape[: max(0, mean.ndim - first.ndim + 1)]
        rest = [draw(stream(seed, k), count, k) for k in range(1, int(np.prod(batch)))]
        return mean + np.stack([first, *rest], axis=1).reshape(count, *batch, *first.shape[1:])


class Draws(Prior):
    """The mean and the draws of a prior, without its term in the objective.

    This is how Saraswat and Sen use a prior: it fills the first population, and the search then
    minimises the misfit alone.
    """

    def __init__(self, prior: Prior) -> None:
        require(hasattr(prior, "deviations"), f"{type(prior).__name__} has nothing to draw from.")
        self.deviations = getattr(prior, "deviations")  # noqa: B009 (optional, so not declared)
        self.mean = getattr(prior, "mean", 0.0)
