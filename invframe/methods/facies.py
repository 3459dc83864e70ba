"""The facies of a calibration's wells, and their probabilities at a setup's locations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration import Calibration
from invframe.methods.setup import Setup
from invframe.postprocessors import FaciesProbabilities, FaciesStatistics, Resolution
from invframe.result import Result

# A facies with fewer samples in all wells together has no statistics.
_FEWEST_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class FaciesModel:
    """The facies statistics, resolution and MCMC iterations (`sweeps`) for all locations."""

    statistics: FaciesStatistics
    resolution: Resolution
    sweeps: int

    @classmethod
    def of(cls, calibration: Calibration, sweeps: int) -> FaciesModel | None:
        """The wells' facies model, or None unless the wells used have two facies in the window."""
        sampling = calibration.sampling
        times = sampling.model_times
        sites = [*(tie.site for tie in calibration.ties), *calibration.untied]
        wells = [site.well for site in sites if site.well.facies is not None]
        facies = np.array(
            [np.where(well.sonic_at(times), well.facies_at(times), np.nan) for well in wells]
        )
        codes, counts = np.unique(facies[np.isfinite(facies)], return_counts=True)
        codes = codes[counts >= _FEWEST_SAMPLES]
        if len(codes) < 2:
            return None
        statistics = FaciesStatistics.of(
            logs=[well.sample(times) for well in wells],
            facies=np.where(np.isin(facies, codes), facies, np.nan),
            interval=sampling.interval,
        )
        resolution = Resolution.of(
            calibration.operator(),
            noise=calibration.noise,
            prior=calibration.prior,
            interval=sampling.interval,
            high_cut=calibration.high_cut,
        )
        return cls(statistics, resolution, sweeps)

    def attributes(self, setup: Setup) -> dict[str, Array]:
        """The attributes of `FaciesProbabilities`, from the first pass whatever the method."""
        live = np.isfinite(setup.data).mean(axis=-2) * setup.inside
        margin = setup.calibration.sampling.margin
        step = FaciesProbabilities(
            self.statistics,
            self.resolution,
            background=setup.background,
            seen=np.pad(np.sqrt(live), [(0, 0)] * len(setup.batch) + [(margin, margin)]),
            sweeps=self.sweeps,
            seed=setup.seed,
            locations=setup.locations,
        )
        return dict(step.process(Result(setup.first_pass.model)).attributes)

    def probabilities_in(self, attributes: Mapping[str, Array]) -> Array:
        """The facies probabilities in `attributes`, shape ``(..., facies, time)``."""
        return np.stack([attributes[f"facies_{code}"] for code in self.statistics.codes], axis=-2)
