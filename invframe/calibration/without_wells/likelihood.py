"""Empirical Bayes: the prior and the noise that make the seismic likeliest, where no well is tied.

At each frequency f, the cosine coefficients of a gather have the covariance

    rock(f) · G(f) + unshared(f) + other(f) · levels²

G is the response of the wavelets and the reflectivity. The unshared (laterally incoherent) noise is
measured between neighbours. The other noise is a smooth band on a white floor. It shows where the
wavelets have no energy, and in what no rock explains between the angles. Whittle's likelihood is
maximised over the few hyperparameters of the rock's spectrum and that noise, under weak priors.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, signal

from invframe._support.arrays import Array, ratio, spread_out
from invframe.calibration.record import Calibration
from invframe.conditioning.gathers import root_mean_square
from invframe.priors.cross_spectra import open_share, typical_covariance
from invframe.properties import exponents_of
from invframe.signals.spectra import cosine_transform, frequencies, taper

# The spectra are averaged in bins of this fraction of the wavelets' mean frequency, up to this many
# times that frequency.
_BIN_WIDTH = 1 / 8
_HIGHEST = 4.0
# This fraction of each trace is tapered, since the spectra span many powers of ten.
_TAPERED = 0.5
# Less than this fraction of the highest power is leakage, or too weak to matter.
_NEGLIGIBLE = 1e-4
# No earth has a smooth spectrum, so a bin counts as this many independent values at most.
_MOST_INDEPENDENT = 40
# Neighbouring traces see the same earth, so this many count as one.
_TRACES_ALIKE = 10
# Closer angles would share their noise, and cost time.
_MOST_ANGLES = 5
# The search keeps within this many prior standard deviations of its start.
_FARTHEST = 6.0


class _Shape(NamedTuple):
    """The hyperparameters, as logarithms. Frequencies are in the wavelets' mean frequency.

    The rock has `size` times the typical standard deviation, and its shear has `shear` times that.
    Its power falls as the frequency to the power of `fall`, above a `corner`. The noise's `band`
    has that fraction of the data's power. It rises with the power `rise`, which is no logarithm,
    and ends at an `edge` of some `steepness`. The `white` floor is a fraction too.
    """

    size: float
    shear: float
    fall: float
    corner: float
    band: float
    rise: float
    edge: float
    steepness: float
    white: float


# The weak priors' means and standard deviations. The size is centred by the data's strength.
_USUAL = _Shape(
    size=0, shear=0, fall=0.2, corner=-1.6, band=-3, rise=0, edge=0.6, steepness=1, white=-7
)
_PRIOR_STDS = _Shape(
    size=2, shear=0.1, fall=0.3, corner=0.7, band=3, rise=0.5, edge=0.6, steepness=0.4, white=3
)


@dataclass(frozen=True, eq=False)
class Likeliest:
    """What the seismic says of the rock and of the noise.

    Attributes
    ----------
    prior : array, shape (model time, property, property)
        Cross-spectra, as `SpectralCovariance` takes them.
    signal, noise : arrays, shape (angle, time)
        The power at each of the cosine transform's frequencies.
    """

    prior: Array
    signal: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class ForwardSpectra:
    """A calibration's forward model at each frequency, and the rock that it is applied to."""

    calibration: Calibration

    @property
    def interval(self) -> float:
        """Seconds between samples."""
        return self.calibration.sampling.interval

    @cached_property
    def frequency(self) -> float:
        """The wavelets' mean frequency (Hz)."""
        return float(np.mean([wavelet.frequency for wavelet in self.calibration.wavelets]))

    def rock(self, shape: _Shape, hertz: Array) -> Array:
        """The rock's cross-spectra about the background, ``(frequency, property, property)``."""
        rows = self.calibration.parameters.names
        high_cut = self.calibration.high_cut
        sizes = shape.size + shape.shear * (exponents_of(rows)[:, 1] != 0)
        matrix = typical_covariance(rows, self.interval) * np.exp(np.add.outer(sizes, sizes))
        corner = np.exp(shape.corner)
        # Sampled layers have the spectrum of a difference, which levels off towards Nyquist.
        turn = np.pi * self.interval
        relative = np.sin(turn * np.maximum(hertz, high_cut)) / turn / self.frequency
        power = (np.hypot(relative, corner) / np.hypot(1, corner)) ** -np.exp(shape.fall)
        return np.multiply.outer(power * open_share(hertz, high_cut) / self.frequency, matrix)

    def response(self, samples: int) -> Array:
        """The response of wavelets, filters and derivative, ``(frequency, angle, angle)``."""
        hertz = frequencies(samples, self.interval)
        derivative = 2 * np.sin(np.pi * hertz * self.interval)
        calibration = self.calibration
        of_wavelets = np.array([wavelet.spectrum(hertz) for wavelet in calibration.wavelets])
        of_filters = calibration.seismic_model.filter_gains(calibration.sampling, hertz)
        each = (derivative * of_wavelets * of_filters).T
        return (each[:, :, None] * each[:, None].conj()).real

    def mixing(self) -> Array:
        """The mean product of two coefficients, shape ``(angle, angle, property, property)``."""
        coefficients = self.calibration.avo.coefficients
        return np.einsum("apt,bqt->abpq", coefficients, coefficients) / coefficients.shape[-1]


def cross_power(traces: Array) -> Array:
    """The cross-spectra, shape ``(frequency, angle, angle)``, of ``(location, angle, time)``.

    The traces are NaN where dead.
    """
    live = np.isfinite(traces)
    window = taper(live) * signal.windows.tukey(traces.shape[-1] + 2, _TAPERED)[1:-1]
    coefficients = cosine_transform(np.where(live, traces, 0) * window).transpose(2, 1, 0)
    shared = np.einsum("lat,lbt->ab", window, window) / traces.shape[-1]
    return ratio(coefficients @ coefficients.transpose(0, 2, 1), shared)


def likeliest(traces: Array, unshared: Array, spectra: ForwardSpectra) -> Likeliest:
    """Fit `traces` (location, angle, time), given the `unshared` noise's power (angle, time)."""
    samples = traces.shape[-1]
    hertz = frequencies(samples, spectra.interval)
    # What each pair of properties gives, shape (frequency, angle, angle, property, property).
    gains = spectra.response(samples)[..., None, None] * spectra.mixing()
    shape = _Likelihood(traces, unshared, spectra, gains).best()
    other = np.outer(root_mean_square(traces) ** 2, _other_noise(shape, hertz / spectra.frequency))
    model_hertz = frequencies(spectra.calibration.typical.shape[-1], spectra.interval)
    return Likeliest(
        prior=spectra.rock(shape, model_hertz),
        signal=np.einsum("faapq,fpq->af", gains, spectra.rock(shape, hertz)),
        noise=unshared + other,
    )


def _other_noise(shape: _Shape, relative: Array) -> Array:
    """The other noise's power over the data's, at frequencies `relative` to the wavelets'."""
    rising = shape.rise * np.log((_BIN_WIDTH + relative) / (_BIN_WIDTH + 1))
    falling = (relative / np.exp(shape.edge)) ** np.exp(shape.steepness)
    return np.exp(shape.band + rising - falling) + np.exp(shape.white)


class _Likelihood:
    """The data's cross-spectra in bins, at a few angles, each divided by its level."""

    def __init__(
        self, traces: Array, unshared: Array, spectra: ForwardSpectra, gains: Array
    ) -> None:
        self._spectra = spectra
        live = np.flatnonzero(np.isfinite(traces).any(axis=(0, 2)))
        angles = live[spread_out(len(live), _MOST_ANGLES)]
        levels = root_mean_square(traces)[angles]
        products = np.outer(levels, levels)

        hertz = frequencies(traces.shape[-1], spectra.interval)
        self._hertz = hertz[hertz <= _HIGHEST * spectra.frequency]
        in_a_bin = max(round(_BIN_WIDTH * spectra.frequency / hertz[1]), 1)
        self._edges = np.append(np.arange(0, len(self._hertz), in_a_bin), len(self._hertz))
        independent = np.diff(self._edges) * max(len(traces) / _TRACES_ALIKE, 1)
        self._counts = np.minimum(independent, _MOST_INDEPENDENT)
        self._gains = gains[: len(self._hertz), angles][:, :, angles] / products[..., None, None]

        # Mutes give each pair of angles other samples, which may leave negative powers.
        powers, vectors = np.linalg.eigh(self._binned(cross_power(traces[:, angles]) / products))
        self._identity = np.eye(len(angles))
        floor = _NEGLIGIBLE * powers.max() * self._identity
        self._observed = floor + (vectors * powers.clip(0)[:, None]) @ vectors.transpose(0, 2, 1)
        measured = self._binned(unshared[angles].T / levels**2)
        self._known = floor + measured[:, None] * self._identity

    def _binned(self, values: Array) -> Array:
        sums = np.add.reduceat(values[: self._edges[-1]], self._edges[:-1])
        return (sums.T / np.diff(self._edges)).T

    def _signal(self, shape: _Shape) -> Array:
        rock = self._spectra.rock(shape, self._hertz)
        return self._binned(np.einsum("fabpq,fpq->fab", self._gains, rock))

    def _loss(self, shape: _Shape) -> float:
        """The negative logarithm of the likelihood."""
        noise = self._binned(_other_noise(shape, self._hertz / self._spectra.frequency))
        covariance = self._signal(shape) + self._known + noise[:, None, None] * self._identity
        _, log_determinants = np.linalg.slogdet(covariance)
        misfits = np.einsum("faa->f", np.linalg.solve(covariance, self._observed))
        return 0.5 * float(self._counts @ (log_determinants + misfits))

    def best(self) -> _Shape:
        strength = np.einsum("faa->", self._observed) / np.einsum("faa->", self._signal(_USUAL))
        centre = np.array(_USUAL._replace(size=np.log(strength) / 2))

        def shape_at(departures: Array) -> _Shape:
            return _Shape._make(centre + departures * np.array(_PRIOR_STDS))

        def loss(departures: Array) -> float:
            return self._loss(shape_at(departures)) + 0.5 * float(departures @ departures)

        bounds = optimize.Bounds(-_FARTHEST, _FARTHEST)
        found = optimize.minimize(loss, np.zeros(len(centre)), method="L-BFGS-B", bounds=bounds)
        return shape_at(found.x)
