"""An inversion's error at a well, as a fraction of the background's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array
from invframe.properties import ELASTIC
from invframe.result import Z80
from invframe.seismic.model import SeismicModel, parameters_of
from invframe.seismic.parameters import Parameters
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
        Where the logs are measured, not predicted or interpolated.
    model, background : arrays, shape (property, time)
        Logarithms.
    std : array, shape (property, time), optional
        The model's standard deviation.
    unfiltered : array, shape (property, time), optional
        The well's logarithms at the sampling's full bandwidth, to which `std` refers.
    derived_std : array, shape (quantity, time), optional
        The standard deviation of derived logarithms, such as those of Ip and Vp/Vs.
    seismic_model : SeismicModel, optional
        Names the rows. By default they are Vp, Vs and density, or Ip if there is one row.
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
    seismic_model: SeismicModel | None = None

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
        seismic_model: SeismicModel | None = None,
    ) -> WellScore:
        """The score of a model at a well.

        Parameters
        ----------
        well : Well
            The well, with its shift applied.
        sampling : Sampling
        model, background : arrays, shape (property, model time)
            Logarithms.
        std : array, shape (property, model time), optional
        inside : array of bool, shape (time,), optional
            The samples that were inverted, if not all were. Only they are scored.
        derived_std : array, shape (quantity, model time), optional
        seismic_model : SeismicModel, optional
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
            seismic_model=seismic_model,
        )

    @cached_property
    def parameters(self) -> Parameters:
        """The parameters that the rows hold."""
        return parameters_of(self.seismic_model, row_count=len(self.model))

    @property
    def deviations(self) -> dict[str, Array]:
        """The standard deviation of each logarithm that has one, shape ``(time,)``."""
        return self.parameters.deviations(self.std, self.derived_std)

    def measured_in(self, name: str) -> Array:
        """Where every log that a quantity needs is measured, shape ``(time,)``.

        Parameters
        ----------
        name : str
            Such as ``ip`` or ``vpvs``.
        """
        return self.measured[self.parameters.needed_for(name)].min(axis=0)

    @cached_property
    def errors(self) -> dict[str, float]:
        """Each logarithm's RMS error relative to the background's, over the measured samples."""
        model_errors = self.parameters.transformed(self.model - self.logs)
        background_errors = self.parameters.transformed(self.background - self.logs)
        errors = {}
        for name in model_errors:
            known = self.measured_in(name)
            of_background = np.linalg.norm(background_errors[name][known])
            if known.sum() >= _FEWEST_SAMPLES and of_background:
                errors[name] = float(np.linalg.norm(model_errors[name][known]) / of_background)
        return errors

    @cached_property
    def coverage(self) -> dict[str, float]:
        """The fraction of each measured log inside the 80% interval, if the model has one."""
        model_errors = self.parameters.transformed(
            self.model - (self.logs if self.unfiltered is None else self.unfiltered)
        )
        fractions = {}
        for name, deviation in self.deviations.items():
            known = self.measured_in(name)
            if known.sum() >= _FEWEST_SAMPLES:
                inside = np.abs(model_errors[name]) <= Z80 * deviation
                fractions[name] = float(inside[known].mean())
        return fractions

    @property
    def mean(self) -> float:
        """The mean error of Vp, Vs and density, or else that of the rows, or else 1."""
        for names in (ELASTIC, self.parameters.names):
            if errors := [self.errors[name] for name in names if name in self.errors]:
                return float(np.mean(errors))
        return 1.0
