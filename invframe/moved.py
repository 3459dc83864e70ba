"""Keeps the modules of earlier releases importable after their content has moved."""

import sys
from types import ModuleType


def keep_importable(old_name: str, module: ModuleType) -> None:
    """Make ``import old_name`` give `module`. Call it from the old name's package.

    Pickles name the module of each class, so this also keeps pickled parts loading.
    """
    package, _, attribute = old_name.rpartition(".")
    sys.modules[old_name] = module
    setattr(sys.modules[package], attribute, module)
