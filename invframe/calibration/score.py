"""An inversion's error at a well, as a share of the background's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array
from invframe.postprocessors import ElasticAttributes
from invframe.properties import ACOUSTIC, DERIVED, ELASTIC, EXPONENTS, logarithms
from invframe.result import Z80, Result
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import low_pass
from invframe.well import Well

#: Logs are compared up to this frequency (Hz), beyond which seismic seldom reaches.
LOG_HIGH_CUT = 70.0
# A log with fewer measured samples is not scored.
_FEWEST_SAMPLES = 10


@dataclass(frozen=True, eq=False)
class WellScore:
    """A model along a well, beside the logs. Its error is ‖model − logs‖ / ‖background − logs‖.

    Parameters
    ----------
    name : str
    times : array, shape (time,)
        Seconds.
    logs : array, shape (property, time)
        The well's logarithms, up to 70 Hz.
    measured : array of bool, shape (property, time)
        Where they are not filled in.
    model, background : arrays, shape (property, time)
        Logarithms.
    std : array, shape (property, time), optional
        The model's standard deviation.
    unfiltered : array, shape (property, time), optional
        The well's logarithms with all that the sampling holds, which that deviation is about.
    derived_std : array, shape (2, time), optional
        The standard deviation of the logarithms of Ip and Vp/Vs, for an elastic model.
    """

    name: str
    times: Array
    logs: Array
    measured: Array
    model: Array
    background: Array
    std: Array | None = None
    unfiltered: Array | None = None
    derived_std: Array | None = None

    @classmethod
    def of(
        cls,
        well: Well,
        sampling: Sampling,
        model: Array,
        background: Array,
        std: Array | None = None,
        inside: Array | None = None,
        derived_std: Array | None = None,
    ) -> WellScore:
        """The score of a model at a well.

        Parameters
        ----------
        well : Well
            With its shift applied.
        sampling : Sampling
        model, background : arrays, shape (property, model time)
            Logarithms.
        std : array, shape (property, model time), optional
        inside : array of bool, shape (time,), optional
            The samples that were inverted, if not all were. Only they are scored.
        derived_std : array, shape (2, model time), optional
        """
        measured = well.measured_at(sampling.times)
        if inside is not None:
            measured &= inside
        unfiltered = well.sample(sampling.model_times)
        return cls(
            name=well.name,
            times=sampling.times,
            logs=sampling.crop(low_pass(unfiltered, LOG_HIGH_CUT, sampling.interval)),
            measured=measured,
            model=sampling.crop(model),
            background=sampling.crop(background),
            std=None if std is None else sampling.crop(std),
            unfiltered=sampling.crop(unfiltered),
            derived_std=None if derived_std is None else sampling.crop(derived_std),
        )

    @property
    def deviations(self) -> dict[str, Array]:
        """The standard deviation of each logarithm that has one, shape ``(time,)``."""
        return deviations_by_name(self.std, self.derived_std)

    def measured_in(self, name: str) -> Array:
        """Where every log that a quantity needs is measured, shape ``(time,)``.

        Parameters
        ----------
        name : str
            Such as ``ip`` or ``vpvs``.
        """
        rows = np.flatnonzero(EXPONENTS[name]) if len(self.measured) > 1 else [0]
        return self.measured[rows].min(axis=0)

    @cached_property
    def errors(self) -> dict[str, float]:
        """The RMS error of each logarithm over the background's. Filled values are left out."""
        wrong = logarithms(self.model - self.logs)
        before = logarithms(self.background - self.logs)
        errors = {}
        for name in wrong:
            known = self.measured_in(name)
            of_background = np.linalg.norm(before[name][known])
            if known.sum() >= _FEWEST_SAMPLES and of_background:
                errors[name] = float(np.linalg.norm(wrong[name][known]) / of_background)
        return errors

    @cached_property
    def coverage(self) -> dict[str, float]:
        """The share of each measured log inside the 80% interval, if the model has one."""
        wrong = logarithms(self.model - (self.logs if self.unfiltered is None else self.unfiltered))
        shares = {}
        for name, deviation in self.deviations.items():
            known = self.measured_in(name)
            if known.sum() >= _FEWEST_SAMPLES:
                inside = np.abs(wrong[name]) <= Z80 * deviation
                shares[name] = float(inside[known].mean())
        return shares

    @property
    def mean(self) -> float:
        """The mean error of those that are measured of Vp, Vs and density, or else Ip's, or 1."""
        errors = [self.errors[name] for name in ELASTIC if name in self.errors]
        return float(np.mean(errors)) if errors else self.errors.get("ip", 1.0)


def derived_std_of(result: Result) -> Array | None:
    """That of ln Ip and ln(Vp/Vs), shape ``(..., 2, time)``, if the result tells it."""
    if result.model.shape[-2] == 1:
        return None
    found = ElasticAttributes(DERIVED).process(result).attributes
    if f"{DERIVED[0]}_std" not in found:
        return None
    return np.stack([found[f"{name}_std"] / found[name] for name in DERIVED], axis=-2)


def deviations_by_name(std: Array | None, derived_std: Array | None) -> dict[str, Array]:
    """The rows of both, whose shapes are ``(..., row, time)``."""
    if std is None:
        return {}
    names = ELASTIC if std.shape[-2] > 1 else ACOUSTIC
    found = {name: std[..., row, :] for row, name in enumerate(names)}
    if derived_std is not None:
        found |= {name: derived_std[..., row, :] for row, name in enumerate(DERIVED)}
    return found
