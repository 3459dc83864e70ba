"""A user's own object, by the name ``module:name``."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from invframe._support.errors import InputError


def names_code(name: str) -> bool:
    """Whether it has the form ``module:name``."""
    module, _, attribute = name.partition(":")
    return bool(module and attribute)


def load_named(name: str, subject: str) -> Any:
    """Import it. The working folder is searched too, and `subject` starts any error's message."""
    module, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"{subject} cannot be loaded: {error}. Check the name.") from None
