"""Methods ranked by their error at blind wells."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from invframe._support.errors import require
from invframe._support.workspace import Workspace
from invframe.calibration import Calibration, WellScore
from invframe.methods import find_method, method_names
from invframe.methods.method import Function, traits_of
from invframe.survey.assessment.trials import Tuning, blind_score, scores_at_wells
from invframe.survey.execution.announcement import announce_code
from invframe.survey.execution.progress import Observer
from invframe.survey.execution.schedule import default_workers, run_tasks
from invframe.survey.inputs.conditioned import conditioning_steps
from invframe.survey.project import Project, Recipe, load_project
from invframe.survey.survey import Survey


def compare_methods(
    path: str | Path,
    methods: Sequence[str | Function] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    observer: Observer | None = None,
) -> list[dict[str, Any]]:
    """Score methods on the traces near the wells, best first. Nothing is written.

    Two or more wells give a leave-one-out cross-validation. With one, the score is not blind.

    Parameters
    ----------
    path : str or Path
        The project file.
    methods : sequence of str or functions, optional
        By default, all that use wells and the seismic model.
        Only the project's own method gets the project's options.
    settings : mapping, optional
        Project keys to set, as for `load_project`.
    observer : Observer, optional
        Is told how many methods are done.

    Returns
    -------
    list of dict
        For each method: ``method``, ``blind``, the mean ``error``, ``errors`` by quantity,
        ``wells`` with each one's errors, and ``seconds``.
    """
    project = load_project(path, settings)
    observer = observer or Observer()
    require(project.wells, f"{path}: has no wells to compare the methods at. Add [[wells]].")
    announce_code(project, observer, with_its_method=False)
    recipes = [_recipe(project, method) for method in methods or _methods_using_wells()]

    # Methods that condition and model the seismic alike are tried on one bench.
    benches: dict[bytes, _Bench] = {}
    workspace = Workspace()
    rows: list[dict[str, Any]] = []
    with threadpool_limits(1):
        for done, recipe in enumerate(recipes):
            observer.progress(done, len(recipes))
            steps = conditioning_steps(project.inversion, recipe.traits)
            # Steps and seismic models need be neither hashable nor comparable.
            kind = cloudpickle.dumps((steps, recipe.traits.seismic_model))
            if kind not in benches:
                benches[kind] = _Bench.of(Survey.for_method(project, recipe.traits))
            seismic_model = benches[kind].survey.seismic_model
            if methods or recipe.can_use(seismic_model):
                recipe.check(seismic_model)
                rows.append(_row(recipe, benches[kind], workspace))
    observer.progress(len(recipes), len(recipes))
    return sorted(rows, key=lambda row: row["error"])


def _methods_using_wells() -> list[str]:
    return [name for name in method_names() if traits_of(find_method(name)).calibrated]


def _recipe(project: Project, method: str | Function) -> Recipe:
    if method != project.inversion.method:
        without_options = project.inversion.model_copy(update={"options": {}})
        project = project.model_copy(update={"inversion": without_options})
    recipe = Recipe.of(project, method)
    require(
        recipe.traits.calibrated, f"Method {recipe.name} uses no wells, so they cannot score it."
    )
    return recipe


@dataclass(frozen=True, eq=False)
class _Bench:
    """A survey and its calibration. With several wells, `blind` has one without each tied well."""

    survey: Survey
    calibration: Calibration
    blind: Sequence[Calibration]

    @classmethod
    def of(cls, survey: Survey) -> _Bench:
        calibration = survey.calibrate()
        require(
            calibration.ties,
            "No well has logs and live seismic in the window, so no method can be scored.",
        )
        sites = survey.blind_sites(calibration)
        tasks = [partial(survey.calibration_without, site.well.name) for site in sites]
        return cls(survey, calibration, blind=run_tasks(tasks, default_workers()))

    def scores(self, recipe: Recipe, workspace: Workspace) -> list[WellScore]:
        tuning = Tuning.of(recipe, self.survey, self.calibration, workspace)
        if not self.blind:
            tied = [tie.site for tie in self.calibration.ties]
            return scores_at_wells(tuning.best(), self.survey, self.calibration, tied, workspace)
        sites = self.survey.blind_sites(self.calibration)
        tasks = [
            partial(blind_score, tuning, self.survey, site, others, workspace)
            for site, others in zip(sites, self.blind, strict=True)
        ]
        return run_tasks(tasks, default_workers())


def _row(recipe: Recipe, bench: _Bench, workspace: Workspace) -> dict[str, Any]:
    began = time.perf_counter()
    scores = bench.scores(recipe, workspace)
    require(
        any(score.errors for score in scores),
        "No well has measured logs in the window, so no method can be scored. "
        "Check seismic.window_ms.",
    )
    by_quantity: dict[str, list[float]] = {}
    for score in scores:
        for quantity, error in score.errors.items():
            by_quantity.setdefault(quantity, []).append(error)
    return {
        "method": recipe.name,
        "blind": bool(bench.blind),
        "error": float(np.mean([score.mean for score in scores if score.errors])),
        "errors": {quantity: float(np.mean(errors)) for quantity, errors in by_quantity.items()},
        "wells": {score.name: score.errors for score in scores},
        "seconds": time.perf_counter() - began,
    }
