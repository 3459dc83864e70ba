"""A method tried on the seismic along the wells: to choose its options, and to score it blind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from invframe.calibration import Calibration, Site, WellScore
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey
from invframe.workspace import Workspace


def scores_at_wells(
    recipe: Recipe,
    survey: Survey,
    calibration: Calibration,
    sites: Sequence[Site],
    workspace: Workspace,
    uncertainty: bool = False,
) -> list[WellScore]:
    """Invert the seismic along some tied wells, and score it against their logs.

    With `uncertainty`, the scores have any standard deviation that the method gives.
    """
    setup = replace(survey.setup_at(calibration, sites, workspace), uncertainty=uncertainty)
    if recipe.traits.halo:
        # The wells are no neighbours, so each is inverted alone, as a grid of one location.
        results = [recipe.invert(setup.take(np.array([[row]]))) for row in range(len(sites))]
    else:
        results = [recipe.invert(setup)]
    shape = setup.background.shape
    models = np.reshape([result.model for result in results], shape)
    stds = [None] * len(sites)
    if all(result.std is not None for result in results):
        stds = list(np.reshape([np.asarray(result.std) for result in results], shape))
    rows = zip(sites, models, setup.background, stds, setup.inside, strict=True)
    return [
        WellScore.of(site.well, survey.sampling, model, background, std, inside)
        for site, model, background, std, inside in rows
    ]


@dataclass(frozen=True, eq=False)
class Trial:
    """One combination of a method's open `choices`, and its `errors` by well."""

    choices: Mapping[str, Any]
    errors: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Tuning:
    """A recipe, and the trials of its open choices. There are none without wells or choices."""

    recipe: Recipe
    trials: tuple[Trial, ...]

    @classmethod
    def at_wells(
        cls, recipe: Recipe, survey: Survey, calibration: Calibration, workspace: Workspace
    ) -> Tuning:
        """Try every combination of the open choices at the tied wells."""
        sites = [tie.site for tie in calibration.ties]
        if not recipe.open_choices or not sites:
            return cls(recipe, trials=())
        trials = []
        for values in product(*recipe.open_choices.values()):
            choices = dict(zip(recipe.open_choices, values, strict=True))
            candidate = recipe.with_options(choices)
            scores = scores_at_wells(candidate, survey, calibration, sites, workspace)
            trials.append(Trial(choices, errors={score.name: score.mean for score in scores}))
        return cls(recipe, tuple(trials))

    def best(self, without: str | None = None) -> Recipe:
        """The recipe that fits the wells' logs best, or those of all wells but one."""
        if not self.trials:
            return self.recipe

        def total_error(trial: Trial) -> float:
            return sum(error for well, error in trial.errors.items() if well != without)

        return self.recipe.with_options(min(self.trials, key=total_error).choices)


def blind_score(
    tuning: Tuning,
    survey: Survey,
    site: Site,
    others: Calibration,
    workspace: Workspace,
    uncertainty: bool = False,
) -> WellScore:
    """The score at a well that has no say in the options or in the calibration on `others`."""
    recipe = tuning.best(without=site.well.name)
    (score,) = scores_at_wells(recipe, survey, others, [site], workspace, uncertainty)
    return score
