"""Seismic inversion for Vp, Vs and density, from parts that compose."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invframe.comparison import compare_optimizers
    from invframe.errors import InputError, PairingError
    from invframe.inversion import Inversion, minimize
    from invframe.note import Note
    from invframe.problem import Problem
    from invframe.progress import Progress
    from invframe.result import Result
    from invframe.varying_wavelet import VaryingWavelet
    from invframe.wavelet import Wavelet
    from invframe.well import Well
    from invframe.workspace import Workspace

__all__ = [
    "InputError",
    "Inversion",
    "Note",
    "PairingError",
    "Problem",
    "Progress",
    "Result",
    "VaryingWavelet",
    "Wavelet",
    "Well",
    "Workspace",
    "compare_optimizers",
    "minimize",
]

_HOMES = {
    "InputError": "errors",
    "Inversion": "inversion",
    "Note": "note",
    "PairingError": "errors",
    "Problem": "problem",
    "Progress": "progress",
    "Result": "result",
    "VaryingWavelet": "varying_wavelet",
    "Wavelet": "wavelet",
    "Well": "well",
    "Workspace": "workspace",
    "compare_optimizers": "comparison",
    "minimize": "inversion",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts at once.
    if name == "__version__":
        return import_module("importlib.metadata").version("invframe")
    if name not in _HOMES:
        raise AttributeError(f"module 'invframe' has no attribute {name!r}")
    return getattr(import_module(f"invframe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
