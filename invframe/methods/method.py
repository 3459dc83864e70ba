"""A method, and what the survey runner has to know about it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

from invframe.conditioning import Chain, Step
from invframe.result import Result

Function = Callable[..., Result]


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
        Whether neighbouring gathers may be averaged first.
    halo : int
        The neighbours that the method itself needs. It then gets its locations as a grid.
    calibrated : bool
        False if it needs no wells and no background, and takes the wavelet as it is given.
    converges : bool
        False if it is meant to stop at a budget, so that doing so is no cause for a warning.
    chunk : int
        Locations in one unit of work.
    steps : sequence of Step
        Its own conditioning. They run after the despiking and before the lateral average. For
        another order, turn those two off, and list `Despike` and `LateralAverage` here.
    """

    choices: Mapping[str, Sequence[Any]] | None = None
    despike: bool = False
    lateral: bool = True
    halo: int = 0
    calibrated: bool = True
    converges: bool = True
    chunk: int = 2048
    steps: Sequence[Step] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", Chain(self.steps).steps)  # the chain checks them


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
            return function(*arguments, **options)

        vars(with_traits).update(traits=attached, undecorated=undecorated(function))
        return with_traits

    return attach


def undecorated(function: Function) -> Function:
    """The function that `method` was applied to, or else this one."""
    return getattr(function, "undecorated", function)


def traits_of(function: Function) -> Method:
    """What `method` attached to a function, or the defaults."""
    return getattr(function, "traits", Method())
