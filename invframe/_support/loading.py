"""Importing a user's object by the name ``module:name``."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from invframe._support.errors import InputError


def names_code(name: str) -> bool:
    """Whether a name has the form ``module:name``."""
    module, _, attribute = name.partition(":")
    return bool(module and attribute)


def load_named(name: str, subject: str) -> Any:
    """Import ``module:name``, also from the working folder. `subject` starts any error message."""
    module, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"{subject} cannot be loaded: {error}. Check the name.") from None
