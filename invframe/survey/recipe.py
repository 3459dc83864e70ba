"""A method with its options, and its trials at the wells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from invframe.calibration import Calibration, Site
from invframe.calibration.score import WellScore
from invframe.errors import require
from invframe.methods import Method, Setup, find_method
from invframe.methods.method import Function, traits_of
from invframe.methods.options import checked_options
from invframe.properties import physical
from invframe.result import Result
from invframe.survey.keys import Project
from invframe.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Recipe:
    """A method's function and all its options.

    Attributes
    ----------
    open_choices : mapping
        The options that the user left to be chosen at the wells, with the values to try.
    trials : list
        For each combination of them, the options and the error at each tied well.
    """

    name: str
    function: Function
    options: Mapping[str, Any]
    open_choices: Mapping[str, Sequence[Any]]
    trials: list[tuple[dict[str, Any], dict[str, float]]] = field(default_factory=list)

    @classmethod
    def of(cls, project: Project, method: str | Function | None = None) -> Recipe:
        """The project's method, or another, with the project's options."""
        method = method or project.inversion.method
        function = find_method(method) if isinstance(method, str) else method
        name = (
            method
            if isinstance(method, str)
            else getattr(method, "__name__", type(method).__name__)
        )
        given = project.inversion.options
        options = checked_options(name, function, given)
        if "realisations" in options and "realisations" not in given:
            options["realisations"] = max(options["realisations"], project.output.realisations)
        choices = {
            key: values
            for key, values in (traits_of(function).choices or {}).items()
            if key not in given
        }
        return cls(name, function, options, choices)

    @property
    def traits(self) -> Method:
        """How the runner treats the method."""
        return traits_of(self.function)

    def despikes(self, project: Project) -> bool:
        """Whether spikes are removed: as the project says, or else as the method does."""
        return (
            self.traits.despike if project.inversion.despike is None else project.inversion.despike
        )

    def open(self, project: Project) -> Survey:
        """The project's survey, filtered as this method wants it."""
        return Survey(
            project, self.despikes(project), project.inversion.lateral and self.traits.lateral
        )

    def invert(self, setup: Setup) -> Result:
        """Run the method. No model that comes back has an impossible Vp/Vs."""
        result = self.function(setup, **self.options)
        require(
            isinstance(result, Result) and result.model.shape == setup.background.shape,
            f"Method {self.name} must return a Result whose model has the shape of "
            "setup.background.",
        )
        require(
            np.isfinite(result.model).all(), f"Method {self.name} gave values that are not finite."
        )
        samples = None if result.samples is None else physical(result.samples)
        return replace(result, model=physical(result.model), samples=samples)

    def at_wells(
        self, survey: Survey, calibration: Calibration, sites: Sequence[Site]
    ) -> list[WellScore]:
        """Invert the seismic along some tied wells, and score it against their logs."""
        setup = survey.setup_at(calibration, sites)
        if self.traits.halo:  # the wells are no neighbours, so each is inverted alone
            models = [
                self.invert(setup.take(np.array([[k]]))).model[0, 0] for k in range(len(sites))
            ]
        else:
            models = list(self.invert(setup).model)
        rows = zip(sites, models, setup.background, strict=True)
        return [
            WellScore.of(site.well, survey.sampling, model, background)
            for site, model, background in rows
        ]

    def tuned(self, survey: Survey, calibration: Calibration) -> Recipe:
        """This recipe with its open choices set to what fits the wells' logs best."""
        sites = [tie.site for tie in calibration.ties]
        if not (self.open_choices and sites):
            return self
        trials = []
        for values in product(*self.open_choices.values()):
            chosen = dict(zip(self.open_choices, values, strict=True))
            scores = replace(self, options={**self.options, **chosen}).at_wells(
                survey, calibration, sites
            )
            trials.append((chosen, {score.name: score.mean for score in scores}))
        return replace(self, trials=trials).without(None)

    def without(self, well: str | None) -> Recipe:
        """This recipe with the choices that all wells but one would make."""
        totals = [
            sum(error for name, error in errors.items() if name != well)
            for _, errors in self.trials
        ]
        return (
            replace(self, options={**self.options, **self.trials[int(np.argmin(totals))][0]})
            if totals
            else self
        )

    def blind(self, survey: Survey, site: Site) -> WellScore:
        """The score at a well that is left out of the wavelets, background, prior and choices."""
        return self.without(site.well.name).at_wells(
            survey, survey.calibration_without(site.well.name), [site]
        )[0]
