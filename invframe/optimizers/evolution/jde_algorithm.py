"""Self-adaptive differential evolution as a pymoo algorithm."""

from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe.optimizers.evolution.de_algorithm import DEAlgorithm

_LOWEST_MUTATION = 0.1


class JDEAlgorithm(DEAlgorithm):
    """Self-adaptive differential evolution (Brest et al., 2006; Hong et al.).

    Each member has its own F and CR. A trial redraws each with probability `renewal`: F from 0.1 to
    1, and CR from `lowest_crossover` to 1. They survive if the trial does.

    Parameters
    ----------
    pop_size : int
        The number of members.
    renewal : float
        A probability, from 0 to 1.
    lowest_crossover : float
        Brest et al. have 0, and Hong et al. 0.1.
    **kwargs
        For `DEAlgorithm`. Its F and CR are every member's first ones.
    """

    def __init__(
        self, pop_size: int = 50, renewal: float = 0.1, lowest_crossover: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.renewal = renewal
        self.lowest_crossover = lowest_crossover
        # F and CR of the members and of their trials. They broadcast to (2, member, island).
        self.settings = _pair(self.mutation, self.crossover)
        self.tried = self.settings

    def controls(self) -> tuple[Array, Array]:
        shape = (2, len(self.points), 1)
        chances = self.generator.random(shape, dtype=np.float32)
        draws = self.generator.random(shape, dtype=np.float32)
        lowest = _pair(_LOWEST_MUTATION, self.lowest_crossover)
        redrawn = lowest + (1 - lowest) * draws
        self.tried = np.where(chances < self.renewal, redrawn, self.settings)
        mutation, crossover = self.tried[..., None]
        return mutation, crossover

    def adapt(self, won: Array) -> None:
        self.settings = np.where(won, self.tried, self.settings)


def _pair(mutation: float, crossover: float) -> Array:
    return np.array([mutation, crossover], np.float32).reshape(2, 1, 1)
