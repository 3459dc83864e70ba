"""Facies probabilities against the facies that were logged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe._support.errors import require

# Probabilities are sorted into this many even bins.
_BINS = 10


@dataclass(frozen=True, eq=False)
class FaciesScore:
    """Scores of predicted facies probabilities against the logged facies.

    Parameters
    ----------
    codes : array of int, shape (facies,)
    probabilities : array, shape (facies, sample)
    logged : array, shape (sample,)
        The true codes. A sample with none of the `codes`, such as NaN, is not scored.

    Examples
    --------
    >>> stated = np.array([[0.75, 0.25], [0.25, 0.75]])
    >>> FaciesScore(np.array([1, 2]), stated, logged=np.array([1, 2])).skill
    0.75
    """

    codes: Array
    probabilities: Array
    logged: Array

    def __post_init__(self) -> None:
        shape = (len(self.codes), len(self.logged))
        require(
            self.probabilities.shape == shape,
            f"The probabilities must have shape {shape}, not {self.probabilities.shape}.",
        )

    @classmethod
    def joined(cls, scores: Sequence[FaciesScore]) -> FaciesScore:
        """One score that pools the samples of several.

        Parameters
        ----------
        scores : sequence of FaciesScore
            Scores with the same codes.
        """
        return cls(
            codes=scores[0].codes,
            probabilities=np.hstack([score.probabilities for score in scores]),
            logged=np.concatenate([score.logged for score in scores]),
        )

    @property
    def counts(self) -> Array:
        """The logged samples of each facies."""
        return self._actual.sum(axis=1)

    @property
    def skill(self) -> float:
        """The Brier skill score against the proportions: 0 knows nothing, 1 is perfect."""
        proportions = ratio(self.counts, self.counts.sum())[:, None]
        reference_brier = np.sum((proportions - self._actual) ** 2)
        if not reference_brier:
            return 0.0
        return float(1 - np.sum((self._stated - self._actual) ** 2) / reference_brier)

    @property
    def miscalibration(self) -> float:
        """The expected calibration error: the mean |probability − frequency|, over ten bins."""
        stated, observed, counts = self.reliability()
        return float(ratio(np.abs(stated - observed) @ counts, counts.sum()))

    @property
    def confusion(self) -> Array:
        """The confusion matrix: samples by logged facies (rows) and most likely one (columns)."""
        chosen = self._stated.argmax(axis=0) == np.arange(len(self.codes))[:, None]
        return self._actual.astype(int) @ chosen.T

    def reliability(self, code: int | None = None, bins: int = _BINS) -> tuple[Array, Array, Array]:
        """The reliability curve: each non-empty bin's mean probability, true fraction and count.

        Parameters
        ----------
        code : int, optional
            One facies. By default all count together.
        bins : int
        """
        rows = slice(None) if code is None else self.codes == code
        stated = self._stated[rows].ravel()
        places = np.minimum(bins * stated, bins - 1).astype(int)
        counts = np.bincount(places)
        used = counts > 0
        stated_sums = np.bincount(places, stated)
        true_sums = np.bincount(places, self._actual[rows].ravel())
        return stated_sums[used] / counts[used], true_sums[used] / counts[used], counts[used]

    def separation(self, first: int, second: int) -> float:
        """How often a sample of one facies looks more like it than a sample of the other does.

        This is the area under the ROC curve: 0.5 is a guess and 1 is perfect. It is NaN unless
        both were logged.

        Parameters
        ----------
        first, second : int
            The codes of the two facies.
        """
        rows = [self.codes.tolist().index(code) for code in (first, second)]
        first_probability, second_probability = self._stated[rows] + np.finfo(np.float32).eps
        odds = first_probability / second_probability
        is_first, is_second = self._actual[rows]
        if not is_first.any() or not is_second.any():
            return np.nan
        others = np.sort(odds[is_second])
        beaten = np.searchsorted(others, odds[is_first], side="left")
        matched = np.searchsorted(others, odds[is_first], side="right")
        return float(np.mean(beaten + matched) / 2 / len(others))

    @cached_property
    def _is_scored(self) -> Array:
        return np.isin(self.logged, self.codes) & np.isfinite(self.probabilities).all(axis=0)

    @cached_property
    def _actual(self) -> Array:
        return self.logged[self._is_scored] == self.codes[:, None]

    @cached_property
    def _stated(self) -> Array:
        return self.probabilities[:, self._is_scored]
