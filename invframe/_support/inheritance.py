"""Tell when a subclass has changed one method, and kept another that was made for the old one."""


def overrides(part: object, method: str, but_not: str) -> bool:
    """Whether `method` is defined further down the class's ancestry than `but_not` is.

    The inherited `but_not` may then no longer hold. False if the part lacks either method.
    """
    changed = _depth(part, method)
    kept = _depth(part, but_not)
    if changed is None or kept is None:
        return False
    return changed < kept


def owner_of(part: object, name: str) -> object | None:
    """The class that gives the part an attribute, or the part itself for an instance attribute."""
    depth = _depth(part, name)
    return None if depth is None else _owners(part)[depth]


def _owners(part: object) -> tuple[object, ...]:
    return part, *type(part).__mro__


def _depth(part: object, name: str) -> int | None:
    """0 for an instance attribute, 1 for one of the part's class, and more for each ancestor."""
    for depth, owner in enumerate(_owners(part)):
        if name in getattr(owner, "__dict__", ()):
            return depth
    return None
