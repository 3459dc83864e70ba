"""The result along each well: from the volumes, or from a run there if it lies outside them."""

from __future__ import annotations

import numpy as np

from invframe._support.arrays import Array
from invframe._support.workspace import Workspace
from invframe.calibration import Calibration, WellScore
from invframe.methods.facies import FaciesModel
from invframe.survey.assessment.samples import Samples
from invframe.survey.assessment.trials import facies_at_well, scores_at_wells
from invframe.survey.inputs.sites import along
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey


class AlongWells:
    """The result along each well, looked up by the well's name.

    Attributes
    ----------
    sites : dict of Site
        All wells, at the times that their ties gave them.
    """

    def __init__(
        self,
        *,
        survey: Survey,
        calibration: Calibration,
        recipe: Recipe,
        facies: FaciesModel | None,
        samples: Samples,
        workspace: Workspace,
    ) -> None:
        self.survey = survey
        self.calibration = calibration
        self.recipe = recipe
        self.facies = facies
        self.samples = samples
        self.workspace = workspace
        self.sites = {site.well.name: site.with_fixed_shift() for site in survey.sites}
        for tie in (*calibration.ties, *calibration.left_out):
            self.sites[tie.site.well.name] = tie.site
        self._paths = {placed.well.name: placed.cells for placed in survey.inputs.wells}
        self._scores: dict[str, WellScore] = {}

    def score(self, well: str) -> WellScore:
        """The result beside the logs."""
        if well not in self._scores:
            self._scores[well] = self._from_the_volumes(well) or self._from_a_run(well)
        return self._scores[well]

    def probabilities(self, well: str) -> dict[int, Array]:
        """Each facies' probability at the times of the data, by its code."""
        if self.facies is None:
            return {}
        sampled = self._sampled("facies", well)
        if sampled is None:
            return facies_at_well(self.facies, self.survey, self.calibration, self.sites[well])
        codes = self.facies.statistics.codes.tolist()
        return dict(zip(codes, self.survey.sampling.crop(sampled), strict=True))

    def inside(self, well: str) -> Array:
        """A mask of the inverted samples along a well."""
        samples = np.arange(self.survey.sampling.samples)
        window = self.survey.seismic.window
        if window is None:
            return np.ones(len(samples), bool)
        first, stop = window[self._paths[well]].T
        return (first <= samples) & (samples < stop)

    def _sampled(self, name: str, well: str) -> Array | None:
        cells, which = np.unique(self.survey.sampling.pad(self._paths[well]), return_inverse=True)
        traces = self.samples.at(name, cells)
        if traces is None:
            return None
        values = along(traces, which)
        return None if np.isnan(values).any() else values

    def _from_the_volumes(self, well: str) -> WellScore | None:
        model = self._sampled("model", well)
        background = self._sampled("background", well)
        if model is None or background is None:
            return None
        return WellScore.of(
            self.sites[well].well,
            self.survey.sampling,
            model=model,
            background=background,
            std=self._sampled("std", well),
            derived_std=self._sampled("derived_std", well),
            inside=self.inside(well),
            seismic_model=self.survey.seismic_model,
        )

    def _from_a_run(self, well: str) -> WellScore:
        sites = [self.sites[well]]
        uncertainty = self.survey.project.output.uncertainty
        (score,) = scores_at_wells(
            self.recipe, self.survey, self.calibration, sites, self.workspace, uncertainty
        )
        return score
