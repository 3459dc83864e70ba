"""The modules of earlier releases that have moved, and what keeps their old names importable.

Pickles name the module of each class, so this also keeps pickled parts loading.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Each module's released name and its present one, both within ``invframe``.
MOVED = {
    "allocator": "_support.allocator",
    "arrays": "_support.arrays",
    "binding": "problem.binding",
    "cache": "_support.cache",
    "calibration.angles": "seismic.incidence",
    "calibration.attenuation": "calibration.ties.attenuation",
    "calibration.background_error": "calibration.background.error",
    "calibration.bandwidth": "calibration.background.bandwidth",
    "calibration.depth_frame": "calibration.logs.depth_frame",
    "calibration.despike": "conditioning.despike",
    "calibration.filling": "calibration.logs.filling",
    "calibration.interval": "calibration.noise.interval",
    "calibration.kriging": "calibration.background.kriging",
    "calibration.lateral": "conditioning.lateral",
    "calibration.learning": "calibration.without_wells.learning",
    "calibration.likelihood": "calibration.without_wells.likelihood",
    "calibration.log_editing": "calibration.logs.editing",
    "calibration.noise_map": "calibration.noise.map",
    "calibration.prior": "calibration.background.prior",
    "calibration.rock": "calibration.background.rock",
    "calibration.spread": "calibration.background.spread",
    "calibration.structure": "calibration.background.tracking",
    "calibration.tie": "calibration.ties.tie",
    "calibration.time_depth": "calibration.logs.time_depth",
    "calibration.tying": "calibration.ties",
    "calibration.tying.evidence": "calibration.ties.evidence",
    "calibration.tying.joint": "calibration.ties.joint",
    "calibration.tying.movable": "calibration.ties.movable",
    "calibration.tying.notes": "calibration.ties.notes",
    "calibration.tying.pooling": "calibration.ties.pooling",
    "calibration.tying.search": "calibration.ties.search",
    "calibration.tying.shifted": "calibration.ties.shifted",
    "calibration.tying.simple": "calibration.ties.simple",
    "calibration.tying.stretch": "calibration.ties.stretch",
    "calibration.tying.tier": "calibration.ties.solver",
    "calibration.tying.wavelet_model": "calibration.ties.wavelet_model",
    "calibration.tying.window": "calibration.ties.window",
    "calibration.unchecked": "calibration.without_wells.assumptions",
    "calibration.walks": "signals.lags.walks",
    "conditioning.lags": "signals.lags.between_stacks",
    "calibration.wavelets": "calibration.ties.spectra",
    "compiling": "_support.compiling",
    "errors": "_support.errors",
    "immutable": "_support.immutable",
    "inheritance": "_support.inheritance",
    "lazy": "_support.lazy",
    "moved": "_support.moved",
    "note": "_support.note",
    "operators.base": "operators.mixing",
    "operators.linear": "operators.forward",
    "progress": "_support.progress",
    "randomness": "_support.randomness",
    "sampling": "signals.sampling",
    "spectra": "signals.spectra",
    "survey.keys": "survey.project.keys",
    "survey.store": "survey.execution",
    "toeplitz": "signals.toeplitz",
    "varying_wavelet": "signals.varying_wavelet",
    "wavelet": "signals.wavelet",
    "workspace": "_support.workspace",
}
_PREFIX = "invframe."


class MovedModules:
    """An import hook under which an old name gives the very module that replaced it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Claim the old names, and no others."""
        if _present_name(name) is None:
            return None
        return ModuleSpec(name, loader=self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a placeholder."""

    def exec_module(self, placeholder: ModuleType) -> None:
        """Replace the placeholder in `sys.modules`, which an import returns, by the new module."""
        sys.modules[placeholder.__name__] = import_module(str(_present_name(placeholder.__name__)))


def moved_module(package: str, name: str) -> ModuleType:
    """A module that was an attribute of a `package`, for that package's ``__getattr__``."""
    if _present_name(f"{package}.{name}") is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


def _present_name(name: str) -> str | None:
    if not name.startswith(_PREFIX):
        return None
    present = MOVED.get(name.removeprefix(_PREFIX))
    return None if present is None else _PREFIX + present
