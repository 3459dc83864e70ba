"""Facies statistics from wells: proportions, transition probabilities and elastic properties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.signals.spectra import cosine_transform, frequencies, low_pass, smooth_spectrum, taper

# Below this frequency (Hz) the logs have this weight in the facies' contrasts. A facies that
# lies deep must not take the credit for compaction.
_TREND_HZ = 4.0
_TREND_WEIGHT = 0.3
# A trend is divided by the fraction of nearby samples that are logged, with this as its floor.
_LEAST_COVER = 0.3
# The facies' indicators add up to 1, so their fit has a zero singular value. This is the cutoff.
_SINGULAR = 1e-8
# A pseudo-count of transitions from each facies, divided among the facies in their proportions.
_UNSEEN_TRANSITIONS = 1.0
# The within-facies spectrum is smoothed over this many Hz, plus this fraction of the frequency.
_NARROWEST = 2.0
_RELATIVE_WIDTH = 0.2


@dataclass(frozen=True, eq=False)
class FaciesStatistics:
    """The model m(t) = trend(t) + contrast[facies(t)] + texture(t), with a Markov chain of facies.

    Parameters
    ----------
    codes : array of int, shape (facies,)
    proportions : array, shape (facies,)
    transitions : array, shape (facies, facies)
        The probability of each facies (columns) in the sample below each (rows).
    contrasts : array, shape (facies, property)
        Each facies' mean logarithms about the trend. Their weighted mean is 0.
    trend : array, shape (property, time)
        The mean rock.
    texture : array, shape (time, property, property)
        The cross-spectra of the variability within a facies, as `SpectralCovariance` holds them.
    logged : array of bool, shape (time,)
        True from the first time at which a well has a facies to the last.
    """

    codes: Array
    proportions: Array
    transitions: Array
    contrasts: Array
    trend: Array
    texture: Array
    logged: Array

    @classmethod
    def of(cls, logs: ArrayLike, facies: ArrayLike, interval: float) -> FaciesStatistics:
        """Estimate the statistics from wells on the model's time axis.

        Parameters
        ----------
        logs : array, shape (well, property, time)
            Logarithms.
        facies : array, shape (well, time)
            Whole-number codes, NaN where there is none or the logs are not measured.
        interval : float
            Seconds.
        """
        models = np.asarray(logs, dtype=float)
        labels = np.asarray(facies, dtype=float)
        require(
            models.ndim == 3 and labels.shape == (len(models), models.shape[-1]),
            "The logs have shape (well, property, time), and the facies (well, time), "
            f"not {models.shape} and {labels.shape}.",
        )
        known = np.isfinite(labels) & np.isfinite(models).all(axis=1)
        codes = np.unique(labels[known])
        require(len(codes) > 1, "The wells must hold two facies or more.")
        require(not (codes % 1).any(), "Facies codes are whole numbers.")
        members = ((labels[:, None] == codes[:, None]) & known[:, None]).astype(float)
        proportions = members.sum(axis=(0, 2)) / known.sum()
        counts = np.einsum("wkt,wlt->kl", members[..., :-1], members[..., 1:])
        counts += _UNSEEN_TRANSITIONS * proportions

        models = np.where(known[:, None], models, 0)
        contrasts = _contrasts(models, members, known, interval)
        contrasts -= proportions @ contrasts
        remainders = models - contrasts.T @ members
        first, last = np.flatnonzero(known.any(axis=0))[[0, -1]]
        times = np.arange(known.shape[1])
        trend = _trend(remainders, known, times.clip(first, last))
        return cls(
            codes=codes.astype(int),
            proportions=proportions,
            transitions=counts / counts.sum(axis=1, keepdims=True),
            contrasts=contrasts,
            trend=trend,
            texture=_spectra(remainders - trend, known, interval),
            logged=(times >= first) & (times <= last),
        )


def _contrasts(models: Array, members: Array, known: Array, interval: float) -> Array:
    """The least-squares fit of the logs by the facies, both without most of their trends."""
    cover = np.maximum(low_pass(known.astype(float), _TREND_HZ, interval), _LEAST_COVER)[:, None]

    def rows(series: Array) -> Array:
        centred = (series - series.sum(axis=(0, 2), keepdims=True) / known.sum()) * known[:, None]
        slow = low_pass(centred, _TREND_HZ, interval) / cover
        return (centred - (1 - _TREND_WEIGHT) * slow).swapaxes(1, 2)[known]

    solution, *_ = np.linalg.lstsq(rows(members), rows(models), rcond=_SINGULAR)
    return solution


def _trend(remainders: Array, known: Array, times: Array) -> Array:
    design = np.column_stack([np.ones(len(times)), times - times.mean()])
    rows = np.broadcast_to(design, (*known.shape, 2))[known]
    line, *_ = np.linalg.lstsq(rows, remainders.swapaxes(1, 2)[known], rcond=None)
    return (design @ line).T


def _spectra(residuals: Array, known: Array, interval: float) -> Array:
    samples = known.shape[1]
    window = taper(known, samples=3)
    cosines = cosine_transform(residuals * window[:, None])
    power = np.einsum("waf,wbf->abf", cosines, cosines) * samples / np.sum(window**2)
    hertz = frequencies(samples, interval)
    widths = _NARROWEST + _RELATIVE_WIDTH * hertz
    return np.moveaxis(smooth_spectrum(power, hertz, onto=hertz, width=widths), -1, 0)
