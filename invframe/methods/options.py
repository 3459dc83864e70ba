"""A method's options, checked against its signature."""

import inspect
from collections.abc import Mapping
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from invframe._support.errors import InputError, require, suggest
from invframe.methods.method import Function

_VARIABLE = (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL)


def checked_options(name: str, function: Function, given: Mapping[str, Any]) -> dict[str, Any]:
    """All the options of the method called `name`: the `given` ones, and the defaults."""
    after_setup = list(inspect.signature(function).parameters.values())[1:]
    named = {option.name: option for option in after_setup if option.kind not in _VARIABLE}
    takes_any = len(named) < len(after_setup)
    hints = get_type_hints(function, include_extras=True) if inspect.isfunction(function) else {}

    options = {
        key: option.default for key, option in named.items() if option.default is not option.empty
    }
    for key, value in given.items():
        if key not in named and not takes_any:
            raise InputError(
                f"inversion.options.{key}: method {name} has no such option. {suggest(key, named)}"
            )
        options[key] = _validated(key, value, hints.get(key, Any))
    missing = ", ".join(key for key in named if key not in options)
    require(not missing, f"Method {name} needs these under [inversion.options]: {missing}.")
    return options


def _validated(key: str, value: Any, hint: Any) -> Any:
    try:
        return TypeAdapter(hint).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"]
        raise InputError(f"inversion.options.{key}: {reason}, not {value!r}.") from None
