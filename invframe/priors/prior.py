"""The interface of priors."""

from math import prod

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe._support.randomness import stream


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
    `invframe.testing.check_prior` checks these against each other.
    """

    def sample(self, count: int, seed: int = 0) -> Array:
        """Draw models from a prior that has deviations.

        Parameters
        ----------
        count : int
            Draws at each location.
        seed : int

        Returns
        -------
        array, shape (count, ..., *model)
            ``...`` stands for the mean's leading axes.
        """
        deviations = getattr(self, "deviations", None)
        if deviations is None:
            raise InputError(f"{type(self).__name__} has no deviations to draw from.")
        mean = np.asarray(getattr(self, "mean", 0.0))
        # The first location's draws show which of the mean's axes are the model's.
        draws = [deviations(stream(seed, 0), count, 0)]
        model_shape = draws[0].shape[1:]
        batch = mean.shape[: max(0, mean.ndim - len(model_shape))]
        for location in range(1, prod(batch)):
            draws.append(deviations(stream(seed, location), count, location))
        return mean + np.stack(draws, axis=1).reshape(count, *batch, *model_shape)


class Draws(Prior):
    """The mean and the draws of a prior, without its term in the objective.

    This is how Saraswat and Sen use a prior: it fills the first population, and the search then
    minimises the misfit alone.

    Parameters
    ----------
    prior : Prior
        A prior that has deviations, such as `Gaussian` or `Fractal`.
    """

    def __init__(self, prior: Prior) -> None:
        require(hasattr(prior, "deviations"), f"{type(prior).__name__} has nothing to draw from.")
        self.deviations = getattr(prior, "deviations")  # noqa: B009 (optional, so not declared)
        self.mean = getattr(prior, "mean", 0.0)
