"""A method, and what the survey runner has to know about it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

from invframe._support.arrays import Shape
from invframe._support.errors import require
from invframe.calibration import Calibration
from invframe.conditioning import Chain, Step
from invframe.methods.segments import in_segments
from invframe.methods.setup import Setup
from invframe.postprocessors import Postprocessor
from invframe.result import Result
from invframe.seismic import SeismicModel

Function = Callable[..., Result]

_SHORTEST_SEGMENT = 48


@dataclass(frozen=True)
class Method:
    """How the runner treats a method. `method` attaches one to a function.

    Parameters
    ----------
    choices : mapping, optional
        For each option that is chosen at the wells, the values to try.
    despike : bool
        Whether spikes are removed first, unless the project says otherwise.
    lateral : bool
        Whether structure-oriented smoothing may be applied to the gathers first.
    halo : int
        The neighbours that the method itself needs. It then gets its locations as a grid.
    calibrated : bool
        False if it needs no wells and no background, and takes the wavelet as it is given.
    converges : bool
        False if it is meant to stop at a budget, so that doing so is no cause for a warning.
    chunk : int
        Locations in one unit of work.
    steps : sequence of Step
        The method's conditioning steps, which run after despiking and before structure-oriented
        smoothing. For another order, turn those two off, and list `Despike` and `LateralAverage`.
    segment : int, optional
        The most samples that it is given at once, if its cost grows faster than the window. A
        longer window is done in overlapping segments, which are faded into each other.
    line_halo : int, optional
        A coupled method's halo on a line, where neighbours cost far less than on a cube.
    coupled : bool
        Whether a location's result depends on its neighbours. It is then tried at the wells with
        the traces about them, and its chunks fade into each other over the halo.
    shortlist : function, optional
        ``shortlist(calibration)`` returns those of the `choices` that the tied wells' logs leave
        worth trying, in the same form.
    estimate : function, optional
        ``estimate(setups, options)`` returns values for the open `choices` where no well is tied.
        The function gets a few patches of the survey, and all the options.
    stride : int
        The lines of the survey between window starts, for a method that works in windows. Tiles are
        cut there, and the halo counts from there, which makes a narrower one enough.
    seismic_model : SeismicModel, optional
        The method's physics. The wells are tied with it, and `Setup` has its operator and unknowns.
    postprocessors : sequence of Postprocessor
        A survey applies them to its result, with their halos, before any that the project names.
    plain_only : bool
        True if it brings a PP reflectivity of its own, and so can use no other seismic model.
    """

    choices: Mapping[str, Sequence[Any]] | None = None
    despike: bool = False
    lateral: bool = True
    halo: int = 0
    calibrated: bool = True
    converges: bool = True
    chunk: int = 2048
    steps: Sequence[Step] = ()
    segment: int | None = None
    line_halo: int | None = None
    coupled: bool = False
    shortlist: Callable[[Calibration], Mapping[str, Sequence[Any]]] | None = None
    estimate: Callable[[Sequence[Setup], Mapping[str, Any]], Mapping[str, Any]] | None = None
    stride: int = 1
    seismic_model: SeismicModel | None = None
    postprocessors: Sequence[Postprocessor] = ()
    plain_only: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", Chain(self.steps).steps)  # the chain checks them
        require(
            self.segment is None or self.segment >= _SHORTEST_SEGMENT,
            f"A method's segment is at least {_SHORTEST_SEGMENT} samples, not {self.segment}.",
        )
        require(self.halo or not self.coupled, "A method that is coupled needs a halo.")
        require(
            self.seismic_model is None or isinstance(self.seismic_model, SeismicModel),
            f"A method's seismic_model is an instance of SeismicModel, not {self.seismic_model!r}.",
        )
        object.__setattr__(self, "postprocessors", tuple(self.postprocessors))
        for part in self.postprocessors:
            require(
                isinstance(part, Postprocessor),
                f"A method's postprocessors are instances of Postprocessor, not {part!r}.",
            )
        require(self.stride >= 1, f"A method's stride is at least 1, not {self.stride}.")

    def halo_on(self, grid: Shape) -> int:
        """The method's halo on a grid, in neighbours.

        Parameters
        ----------
        grid : tuple of int
            The rows and columns of the locations.
        """
        is_line = 1 in grid
        if self.coupled and self.line_halo and is_line:
            return self.line_halo
        return self.halo


def method(**traits: Any) -> Callable[[Function], Function]:
    """Decorate a function ``(setup, **options) -> Result`` with how the runner treats it.

    A function without it is a method too, and gets the defaults.

    Parameters
    ----------
    **traits
        The parameters of `Method`.

    Examples
    --------
    >>> @method(despike=True, chunk=256)
    ... def background_only(setup):
    ...     return Result(setup.background)
    """
    attached = Method(**traits)

    def attach(function: Function) -> Function:
        # A wrapper, since the function may be a built-in method that others go on using.
        @wraps(function)
        def with_traits(*arguments: Any, **options: Any) -> Result:
            if attached.segment is None:
                return function(*arguments, **options)
            setup = arguments[0] if arguments else options.pop("setup")

            def on_one(part: Setup) -> Result:
                return function(part, *arguments[1:], **options)

            return in_segments(on_one, setup, longest=attached.segment)

        vars(with_traits).update(traits=attached, undecorated=undecorated(function))
        return with_traits

    return attach


def undecorated(function: Function) -> Function:
    """The function that `method` was applied to, or else this one."""
    return getattr(function, "undecorated", function)


def traits_of(function: Function) -> Method:
    """What `method` attached to a function, or the defaults."""
    return getattr(function, "traits", Method())
