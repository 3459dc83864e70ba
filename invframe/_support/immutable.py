"""Changed copies of parts that are not dataclasses."""

from copy import copy
from typing import Any, TypeVar

Part = TypeVar("Part")


def copy_with(part: Part, **attributes: Any) -> Part:
    """A shallow copy with other values for some attributes, as `dataclasses.replace` makes.

    The constructor is not called, so a subclass with its own arguments stays what it is.
    """
    changed = copy(part)
    vars(changed).update(attributes)
    return changed
