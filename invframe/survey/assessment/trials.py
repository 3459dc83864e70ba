"""A method tried on the seismic along the wells: to choose its options, and to score it blind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import ceil
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.workspace import Workspace
from invframe.calibration import Calibration, Site, WellScore
from invframe.methods import Setup
from invframe.methods.facies import FaciesModel
from invframe.result import Result
from invframe.survey.inputs.grid import Grid, Tile
from invframe.survey.inputs.sites import along
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey

# A coupled method is tried with this many traces on each side, on a line and on a cube.
_LINE_PATCH = 10
_CUBE_PATCH = 3
# The most wells, or patches, on which a coupled method chooses its options.
_MOST_PATCHES = 6


@dataclass(frozen=True, eq=False)
class _AtWell:
    """A method's setup about a well, and the well's `path` through it at the model's times."""

    site: Site
    setup: Setup
    path: Array

    def score(self, result: Result) -> WellScore:
        calibration = self.setup.calibration
        sampling = calibration.sampling

        def at_the_well(values: Array | None) -> Any:
            if values is None:
                return None
            return along(values.reshape(-1, *values.shape[-2:]), self.path)

        inside = self.setup.inside.reshape(-1, 1, sampling.samples)
        return WellScore.of(
            self.site.well,
            sampling,
            model=at_the_well(result.model),
            background=at_the_well(self.setup.background),
            std=at_the_well(result.std),
            derived_std=at_the_well(calibration.parameters.derived_std(result)),
            inside=along(inside, sampling.crop(self.path))[0],
            seismic_model=calibration.seismic_model,
        )


def _at_wells(
    recipe: Recipe,
    survey: Survey,
    calibration: Calibration,
    sites: Sequence[Site],
    workspace: Workspace,
    uncertainty: bool = False,
) -> list[_AtWell]:
    """The setup at each well. Wells that are solved together have the same one."""
    traits = recipe.traits
    if traits.coupled or recipe.postprocessors_halo:
        paths = {placed.well.name: placed.cells for placed in survey.inputs.wells}
        wells = []
        for site in sites:
            path = survey.sampling.pad(paths[site.well.name])
            tile = _patch_about(survey.grid, path)
            setup = replace(survey.setup_on(calibration, tile, workspace), uncertainty=uncertainty)
            path_in_the_tile = np.searchsorted(survey.grid.block(tile).ravel(), path)
            wells.append(_AtWell(site, setup, path_in_the_tile))
        return wells

    setup = replace(survey.setup_at(calibration, sites, workspace), uncertainty=uncertainty)
    first = np.zeros(len(survey.sampling.model_times), int)
    if not traits.halo:
        return [_AtWell(site, setup, first + row) for row, site in enumerate(sites)]
    # The wells are no neighbours, so each is inverted alone, as a grid of one location.
    return [_AtWell(site, setup.take(np.array([[row]])), first) for row, site in enumerate(sites)]


def _patch_about(grid: Grid, cells: Array) -> Tile:
    patch, _ = grid.around(grid.bounding(cells), _LINE_PATCH if grid.is_line else _CUBE_PATCH)
    return patch


def _scores(recipe: Recipe, wells: Sequence[_AtWell]) -> list[WellScore]:
    results = {setup: recipe.invert(setup) for setup in dict.fromkeys(well.setup for well in wells)}
    return [well.score(results[well.setup]) for well in wells]


def scores_at_wells(
    recipe: Recipe,
    survey: Survey,
    calibration: Calibration,
    sites: Sequence[Site],
    workspace: Workspace,
    uncertainty: bool = False,
) -> list[WellScore]:
    """Invert the seismic along some tied wells, and score it against their logs.

    The scores hold any standard deviation that the method gives, if `uncertainty` is set.
    """
    wells = _at_wells(recipe, survey, calibration, sites, workspace, uncertainty)
    return _scores(recipe, wells)


@dataclass(frozen=True, eq=False)
class Trial:
    """One combination of a method's open `choices`, and its `errors` by well."""

    choices: Mapping[str, Any]
    errors: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Tuning:
    """A recipe, and the trials at the wells of the `shortlist` of its open choices.

    Without a tied well there are no trials, and the recipe holds any `estimated` choices.
    """

    recipe: Recipe
    trials: tuple[Trial, ...]
    shortlist: Mapping[str, Sequence[Any]] | None = None
    estimated: bool = False

    @classmethod
    def of(
        cls, recipe: Recipe, survey: Survey, calibration: Calibration, workspace: Workspace
    ) -> Tuning:
        """Grid-search the open choices at the tied wells, or else estimate them from the data."""
        traits = recipe.traits
        sites = [tie.site for tie in calibration.ties]
        if not recipe.open_choices or not (sites or traits.estimate):
            return cls(recipe, trials=())
        if not sites:
            from_the_data = _estimated(recipe, survey, calibration, workspace)
            return cls(from_the_data, trials=(), estimated=True)

        shortlist = _shortlist(recipe, calibration)
        candidates = [
            dict(zip(shortlist, values, strict=True)) for values in product(*shortlist.values())
        ]
        if len(candidates) == 1:
            return cls(recipe, trials=(Trial(candidates[0], errors={}),), shortlist=shortlist)
        if traits.coupled:
            sites = sites[:: ceil(len(sites) / _MOST_PATCHES)]
        wells = _at_wells(recipe, survey, calibration, sites, workspace)
        trials = []
        for choices in candidates:
            scores = _scores(recipe.with_options(choices), wells)
            trials.append(Trial(choices, errors={score.name: score.mean for score in scores}))
        return cls(recipe, trials=tuple(trials), shortlist=shortlist)

    def best(self, without: str | None = None) -> Recipe:
        """The recipe that fits the wells' logs best, or those of all wells but one."""
        if not self.trials:
            return self.recipe

        def total_error(trial: Trial) -> float:
            return sum(error for well, error in trial.errors.items() if well != without)

        return self.recipe.with_options(min(self.trials, key=total_error).choices)


def _shortlist(recipe: Recipe, calibration: Calibration) -> dict[str, tuple[Any, ...]]:
    shorter = recipe.traits.shortlist(calibration) if recipe.traits.shortlist else {}
    return {key: tuple(shorter.get(key, values)) for key, values in recipe.open_choices.items()}


def _estimated(
    recipe: Recipe, survey: Survey, calibration: Calibration, workspace: Workspace
) -> Recipe:
    assert recipe.traits.estimate is not None
    grid = survey.grid
    inner = grid.sample(_MOST_PATCHES + 2)[1:-1]  # not the survey's corners
    centres = inner if len(inner) else grid.sample(1)
    tiles = [_patch_about(grid, cell) for cell in centres[:, None]]
    setups = [survey.setup_on(calibration, tile, workspace) for tile in tiles]
    values = recipe.traits.estimate(setups, recipe.options)
    return recipe.with_options({key: values[key] for key in recipe.open_choices if key in values})


def blind_score(
    tuning: Tuning,
    survey: Survey,
    site: Site,
    others: Calibration,
    workspace: Workspace,
    uncertainty: bool = False,
) -> WellScore:
    """The score at a well that is left out of the tuning and of the calibration on `others`."""
    if tuning.trials and tuning.shortlist != _shortlist(tuning.recipe, others):
        tuning = Tuning.of(tuning.recipe, survey, others, workspace)
    recipe = tuning.best(without=site.well.name)
    (score,) = scores_at_wells(recipe, survey, others, [site], workspace, uncertainty)
    return score


def facies_at_well(
    model: FaciesModel, survey: Survey, calibration: Calibration, site: Site
) -> dict[int, Array]:
    """Each facies' probability along a well, at the times of the data, by its code."""
    attributes = model.attributes(survey.setup_at(calibration, [site]))
    (probabilities,) = calibration.sampling.crop(model.probabilities_in(attributes))
    return dict(zip(model.statistics.codes.tolist(), probabilities, strict=True))


@dataclass(frozen=True, eq=False)
class BlindTest:
    """A well's `score`, and its facies' `probabilities` if it and the others have any."""

    score: WellScore
    probabilities: Mapping[int, Array]

    @classmethod
    def at(cls, site: Site, tuning: Tuning, survey: Survey) -> BlindTest:
        """Calibrate without the well, and invert along it."""
        others = survey.calibration_without(site.well.name)
        uncertainty = survey.project.output.uncertainty
        # Another calibration shares nothing with the run, so its matrices go when it is done.
        score = blind_score(tuning, survey, site, others, Workspace(), uncertainty)
        probabilities = {}
        if site.well.facies is not None:
            facies = FaciesModel.of(others, survey.project.facies.sweeps)
            if facies is not None:
                probabilities = facies_at_well(facies, survey, others, site)
        return cls(score, probabilities)
