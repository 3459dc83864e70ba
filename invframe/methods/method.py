"""A method, and what the survey runner has to know about it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from invframe.errors import InputError, require, suggest
from invframe.result import Result

Function = Callable[..., Result]


@dataclass(frozen=True)
class Method:
    """How the runner treats a method. `method` attaches one to a function.

    Attributes
    ----------
    choices : mapping, optional
        For each option that is chosen at the wells, the values to try.
    despike : bool
        Whether spikes are removed first.
    lateral : bool
        Whether neighbouring traces may be coupled first.
    halo : int
        The neighbours that the method itself needs. It then gets its locations as a grid.
    calibrated : bool
        False if it needs no wells and no background, and takes the wavelet as it is given.
    converges : bool
        False if it is meant to stop at a budget, so that doing so is no cause for a warning.
    chunk : int
        Locations in one unit of work.
    """

    choices: Mapping[str, Sequence[Any]] | None = None
    despike: bool = False
    lateral: bool = True
    halo: int = 0
    calibrated: bool = True
    converges: bool = True
    chunk: int = 2048


def method(**traits: Any) -> Callable[[Function], Function]:
    """Decorate a function ``(setup, **options) -> Result`` with the attributes of `Method`.

    A function without it is a method too, and gets the defaults.
    """

    def attach(function: Function) -> Function:
        function.traits = Method(**traits)  # type: ignore[attr-defined]
        return function

    return attach


def traits_of(function: Function) -> Method:
    """What `method` attached to a function, or the defaults."""
    return getattr(function, "traits", Method())


def checked_options(name: str, function: Function, options: Mapping[str, Any]) -> dict[str, Any]:
    """All of a method's options, with the user's checked against its signature."""
    parameters = dict(list(inspect.signature(function).parameters.items())[1:])
    named = {
        key: p for key, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }
    hints = get_type_hints(function, include_extras=True) if inspect.isfunction(function) else {}
    checked = {key: p.default for key, p in named.items() if p.default is not p.empty}
    for key, value in options.items():
        require(
            key in named or len(named) < len(parameters),
            f"inversion.options.{key}: method {name} has no such option. {suggest(key, named)}",
        )
        try:
            checked[key] = TypeAdapter(hints.get(key, Any)).validate_python(value)
        except ValidationError as error:
            raise InputError(
                f"inversion.options.{key}: {error.errors()[0]['msg']}, not {value!r}."
            ) from None
    missing = ", ".join(key for key in named if key not in checked)
    require(not missing, f"Method {name} needs these under [inversion.options]: {missing}.")
    return checked
