"""Methods ranked by their error at blind wells."""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from invframe.calibration import Calibration
from invframe.errors import require
from invframe.methods import find_method, method_names
from invframe.methods.method import Function, traits_of
from invframe.survey.project import load_project
from invframe.survey.recipe import Recipe
from invframe.survey.run import Observer
from invframe.survey.schedule import default_workers, run_tasks
from invframe.survey.survey import Survey


def compare_methods(
    path: str | Path,
    methods: Sequence[str | Function] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    observer: Observer | None = None,
) -> list[dict[str, Any]]:
    """Score methods on the traces near the wells, best first. Nothing is written.

    With two or more wells each is left out in turn. With one, the score is not blind.

    Returns
    -------
    list of dict
        For each method: ``method``, ``blind``, the mean ``error``, ``errors`` by quantity,
        ``wells`` with each one's errors, and ``seconds``.
    """
    project, observer = load_project(path, settings), observer or Observer()
    require(project.wells, f"{path}: has no wells to compare the methods at. Add [[wells]].")
    plain = project.model_copy(
        update={"inversion": project.inversion.model_copy(update={"options": {}})}
    )
    methods = methods or [
        name for name in method_names() if traits_of(find_method(name)).calibrated
    ]
    recipes = [
        Recipe.of(project if method == project.inversion.method else plain, method)
        for method in methods
    ]
    opened: dict[tuple[bool, bool], tuple[Survey, Calibration]] = {}
    rows: list[dict[str, Any]] = []
    with threadpool_limits(1):
        for recipe in recipes:
            observer.progress(len(rows), len(recipes))
            require(
                recipe.traits.calibrated,
                f"Method {recipe.name} uses no wells, so they cannot score it.",
            )
            if (filters := (recipe.despikes(project), recipe.traits.lateral)) not in opened:
                opened[filters] = (survey := recipe.open(project)), survey.calibrate()
            rows.append(_score(recipe, *opened[filters]))
    observer.progress(len(rows), len(recipes))
    return sorted(rows, key=lambda row: row["error"])


def _score(recipe: Recipe, survey: Survey, calibration: Calibration) -> dict[str, Any]:
    began, sites = time.perf_counter(), [tie.site for tie in calibration.ties]
    require(sites, "No well has logs and live seismic in the window, so no method can be scored.")
    recipe = recipe.tuned(survey, calibration)
    if len(sites) > 1:
        scores = run_tasks(
            [partial(recipe.blind, survey, site) for site in sites], default_workers()
        )
    else:
        scores = recipe.at_wells(survey, calibration, sites)
    names = dict.fromkeys(name for score in scores for name in score.errors)
    return {
        "method": recipe.name,
        "blind": len(sites) > 1,
        "error": float(np.mean([score.mean for score in scores])),
        "errors": {
            n: float(np.mean([s.errors[n] for s in scores if n in s.errors])) for n in names
        },
        "wells": {score.name: score.errors for score in scores},
        "seconds": time.perf_counter() - began,
    }
