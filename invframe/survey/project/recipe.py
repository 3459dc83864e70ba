"""A project's method, with its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from invframe._support.errors import InputError, require
from invframe.methods import Method, Setup, find_method
from invframe.methods.method import Function, traits_of
from invframe.methods.options import checked_options
from invframe.methods.pieces import Piece, all_places, in_pieces
from invframe.methods.postprocessing import postprocessed
from invframe.methods.setup import conformed
from invframe.methods.windows import in_windows
from invframe.postprocessors import Postprocessor
from invframe.result import Result
from invframe.seismic import SeismicModel
from invframe.seismic.model import pieces_of_code
from invframe.survey.project.keys import Project
from invframe.survey.project.physics import seismic_model_of
from invframe.survey.project.postprocessors import postprocessor_of

_MOST_REALISATIONS = 10_000
# A chunk is at least this many halos of the post-processors wide, since each inverts its halo too.
_HALOS_ACROSS = 4


@dataclass(frozen=True, eq=False)
class Recipe:
    """A method's function and all its options.

    Attributes
    ----------
    open_choices : mapping
        The options that the user left to be chosen at the wells, with the values to try.
    seismic_model : SeismicModel, optional
        The method's or the project's physics, before it has channels.
    postprocessors : tuple of Postprocessor
        The method's, and then the project's.
    """

    name: str
    function: Function
    options: Mapping[str, Any]
    open_choices: Mapping[str, Sequence[Any]]
    seismic_model: SeismicModel | None = None
    postprocessors: tuple[Postprocessor, ...] = ()

    @classmethod
    def of(cls, project: Project, method: str | Function | None = None) -> Recipe:
        """The project's method, or another, with the project's options."""
        method = method or project.inversion.method
        if isinstance(method, str):
            name = method
            function = find_method(method)
        else:
            name = getattr(method, "__name__", type(method).__name__)
            function = method
        given = project.inversion.options
        options = checked_options(name, function, given)
        if "realisations" in options and "realisations" not in given:
            options["realisations"] = max(options["realisations"], project.output.realisations)
        if _count(options.get("realisations")) > _MOST_REALISATIONS:
            raise InputError(
                f"inversion.options.realisations is {options['realisations']:,}, "
                f"but at most {_MOST_REALISATIONS:,} can be held in memory at each location. "
                "A few hundred settle the percentiles."
            )
        traits = traits_of(function)
        choices = traits.choices or {}
        return cls(
            name=name,
            function=function,
            options=options,
            open_choices={key: values for key, values in choices.items() if key not in given},
            seismic_model=seismic_model_of(project, traits.seismic_model),
            postprocessors=_postprocessors(project, traits),
        )

    @cached_property
    def traits(self) -> Method:
        """How the runner treats the method together with its post-processors."""
        traits = traits_of(self.function)
        if not self.postprocessors_halo:
            return traits
        # The method's result must be whole that far out, wherever its windows start.
        wider = self.postprocessors_halo + traits.stride - 1
        return replace(
            traits,
            halo=traits.halo + wider,
            line_halo=traits.line_halo and traits.line_halo + wider,
            chunk=max(traits.chunk, (_HALOS_ACROSS * wider) ** 2),
        )

    @property
    def postprocessors_halo(self) -> int:
        """The neighbours that the post-processors need."""
        return sum(part.halo for part in self.postprocessors)

    @property
    def realisations(self) -> int:
        """The number of realisations that the method is asked for, if it has such an option."""
        return _count(self.options.get("realisations"))

    @property
    def parts(self) -> list[object]:
        """The parts, besides the function, that may hold a user's code."""
        parts: list[object] = [*self.traits.steps, *self.postprocessors]
        if self.seismic_model is not None:
            parts += pieces_of_code(self.seismic_model)
        return parts

    def can_use(self, seismic_model: SeismicModel) -> bool:
        """Whether the method can invert a survey with this physics."""
        return seismic_model.is_plain or not self.traits.plain_only

    def check(self, seismic_model: SeismicModel) -> None:
        """Refuse a survey whose physics the method cannot use."""
        require(
            self.can_use(seismic_model),
            f"Method {self.name} has its own reflectivity, for PP data and Vp, Vs and density. It "
            f"cannot use this seismic model ({seismic_model}). Use another, such as bayesian.",
        )

    def with_options(self, changes: Mapping[str, Any]) -> Recipe:
        """This recipe with other values for some options."""
        return replace(self, options={**self.options, **changes})

    def invert(self, setup: Setup) -> Result:
        """Run the method and its post-processors.

        The result is `conformed`. No model that comes back has an impossible value or Vp/Vs.
        """
        reach = self.traits.halo + self.traits.stride - 1  # a stretch may end anywhere
        result = in_windows(self._processed, setup, reach, self.traits.coupled)
        possible = setup.calibration.parameters.possible
        samples = None if result.samples is None else possible(result.samples)
        return replace(result, model=possible(result.model), samples=samples)

    def _processed(self, setup: Setup) -> Result:
        if len(setup.batch) > 1 and not traits_of(self.function).halo:
            # Only the post-processors asked for a grid.
            in_a_row = Piece(all_places(setup).ravel(), weights=np.ones(1))
            result = in_pieces(self._solved, setup, [in_a_row])
        else:
            result = self._solved(setup)
        return postprocessed(result, self.postprocessors, setup)

    def _solved(self, setup: Setup) -> Result:
        return conformed(self.function(setup, **self.options), setup, f"Method {self.name}")


def _postprocessors(project: Project, traits: Method) -> tuple[Postprocessor, ...]:
    parts = (*traits.postprocessors, *map(postprocessor_of, project.inversion.postprocessors))
    for part in parts:
        require(
            project.inversion.lateral or not part.halo,
            f"inversion.lateral is false, but post-processor {type(part).__name__} mixes "
            "neighbouring traces. Remove one of the two.",
        )
    return parts


def _count(option: Any) -> int:
    """An option as a count, or 0: a user's method may mean anything by it."""
    return option if isinstance(option, int) else 0
