"""Seismic inversion for Vp, Vs and density, from parts that compose."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from invframe._support.moved import MovedModules, moved_module

if TYPE_CHECKING:
    from invframe._support.errors import InputError, PairingError
    from invframe._support.note import Note
    from invframe._support.progress import Progress
    from invframe._support.workspace import Workspace
    from invframe.comparison import compare_optimizers
    from invframe.inversion import Inversion, minimize
    from invframe.problem import Problem
    from invframe.result import Result
    from invframe.signals.varying_wavelet import VaryingWavelet
    from invframe.signals.wavelet import Wavelet
    from invframe.well import Well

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
    "InputError": "_support.errors",
    "Inversion": "inversion",
    "Note": "_support.note",
    "PairingError": "_support.errors",
    "Problem": "problem",
    "Progress": "_support.progress",
    "Result": "result",
    "VaryingWavelet": "signals.varying_wavelet",
    "Wavelet": "signals.wavelet",
    "Well": "well",
    "Workspace": "_support.workspace",
    "compare_optimizers": "comparison",
    "minimize": "inversion",
}

sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts at once.
    if name == "__version__":
        return import_module("importlib.metadata").version("invframe")
    if name not in _HOMES:
        return moved_module(__name__, name)
    return getattr(import_module(f"invframe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
