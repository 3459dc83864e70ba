"""What is left of the process-wide cache of release 1.0. A `Workspace` does its job."""

__all__ = ["clear"]


def clear() -> None:
    """Do nothing, since no run leaves a factorisation behind for the next one.

    Every run without a workspace of yours is a first run, as a benchmark wants it.
    """
