"""Population optimizers: settings from which a pymoo algorithm is made for each run.

pymoo is slow to import, so the modules that need it are imported where they are used.
"""

from invframe.optimizers.evolution.differential import DE, JDE
from invframe.optimizers.evolution.foreign import Pymoo
from invframe.optimizers.evolution.foreign import restored as _restored  # noqa: F401 (pickles of 1.0)
from invframe.optimizers.evolution.generation import Generation

__all__ = ["DE", "JDE", "Generation", "Pymoo"]
