"""Compiling loops with Numba, with its cache wherever that can be written."""

from collections.abc import Callable
from typing import Any

import numba

# The fast-math flag that assumes there is no NaN stays off.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def compiled(function: Callable[..., Any]) -> Any:
    """Decorate a function so that it is compiled on its first call."""
    return _cached(function, _OPTIONS)


def compiled_exactly(function: Callable[..., Any]) -> Any:
    """Compile without fast-math, so that the function rounds just as NumPy would."""
    return _cached(function, {**_OPTIONS, "fastmath": False})


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        return numba.njit(cache=False, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper inline, for a hot loop where passing arrays would cost the most."""
    return numba.njit(inline="always", **_OPTIONS)(function)
