"""An inversion's error at a well, as a share of the background's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe.arrays import Array
from invframe.properties import EXPONENTS, logarithms
from invframe.sampling import Sampling
from invframe.spectra import low_pass
from invframe.well import Well

#: Logs are compared up to this frequency (Hz), beyond which seismic seldom reaches.
LOG_HIGH_CUT = 70.0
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
    """

    name: str
    times: Array
    logs: Array
    measured: Array
    model: Array
    background: Array
    std: Array | None = None

    @classmethod
    def of(
        cls,
        well: Well,
        sampling: Sampling,
        model: Array,
        background: Array,
        std: Array | None = None,
        inside: Array | None = None,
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
        """
        measured = well.measured_at(sampling.times)
        if inside is not None:
            measured &= inside
        logs = low_pass(well.sample(sampling.model_times), LOG_HIGH_CUT, sampling.interval)
        logs, model, background = (sampling.crop(values) for values in (logs, model, background))
        spread = None if std is None else sampling.crop(std)
        return cls(
            name=well.name,
            times=sampling.times,
            logs=logs,
            measured=measured,
            model=model,
            background=background,
            std=spread,
        )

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
        wrong, before = logarithms(self.model - self.logs), logarithms(self.background - self.logs)
        return {
            name: float(np.linalg.norm(wrong[name][known]) / np.linalg.norm(before[name][known]))
            for name in wrong
            if (known := self.measured_in(name)).sum() >= _FEWEST_SAMPLES
            and before[name][known].any()
        }

    @property
    def mean(self) -> float:
        """The mean error of those that are measured of Vp, Vs and density, or else Ip's, or 1."""
        errors = [self.errors[name] for name in ("vp", "vs", "density") if name in self.errors]
        return float(np.mean(errors)) if errors else self.errors.get("ip", 1.0)
