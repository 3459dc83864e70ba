"""Compiling loops with Numba, with its cache wherever that can be written."""

from collections.abc import Callable
from typing import Any

import numba

# The fast-math flag that assumes there is no NaN stays off.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def compiled(function: Callable[..., Any]) -> Any:
    """Decorate a function so that it is compiled on its first call."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        return numba.njit(cache=False, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """The same for a small helper of a hot loop, where passing arrays would cost the most."""
    return numba.njit(inline="always", **_OPTIONS)(function)
