"""What a user has set on a pymoo algorithm, which is to be kept. pymoo has only attributes."""

import inspect
from typing import Any

import cloudpickle
from pymoo.core.termination import NoTermination
from pymoo.core.variable import get
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from invframe._support.arrays import Array

# Terminations that are budgets: running out of one is no sign of a minimum.
_BUDGETS = (
    MaximumFunctionCallTermination,
    MaximumGenerationTermination,
    NoTermination,
    TimeBasedTermination,
)


def has_own_termination(algorithm: Any) -> bool:
    """Whether the termination differs from the default, whose tolerances depend on the units."""
    return _differs(algorithm.termination, getattr(_plain(algorithm), "termination", None))


def has_own_start(algorithm: Any) -> bool:
    """Whether the algorithm has an ``x0``, or a ``sampling`` other than its class's default."""
    if getattr(algorithm, "x0", None) is not None:
        return True
    return _differs(_sampling(algorithm), _sampling(_plain(algorithm)))


def population_of(algorithm: Any) -> int:
    """The algorithm's population size. Some algorithms hold it as a tunable variable."""
    return int(get(getattr(algorithm, "pop_size", None) or 1))


def start_from(algorithm: Any, members: Array) -> None:
    """Give our copy of an algorithm its first points."""
    if hasattr(algorithm, "x0"):
        algorithm.x0 = members[0]
    elif hasattr(algorithm, "initialization"):
        algorithm.initialization.sampling = members


def takes_a_start(algorithm: Any) -> bool:
    """Whether the algorithm accepts initial points."""
    return hasattr(algorithm, "x0") or hasattr(algorithm, "initialization")


def progress_of(termination: Any) -> float:
    """How far a termination's tolerances are met, from 0 to 1. Its budgets do not count."""
    if isinstance(termination, _BUDGETS):
        return 0.0
    members = getattr(termination, "criteria", None) or getattr(termination, "terminations", None)
    if not members:
        return min(float(termination.perc), 1.0)
    of_members = max(progress_of(member) for member in members)
    return min(of_members, float(termination.perc))


def _sampling(algorithm: Any) -> Any:
    initialization = getattr(algorithm, "initialization", algorithm)
    return getattr(initialization, "sampling", None)


def _plain(algorithm: Any) -> Any:
    """An instance with default settings, of the nearest class that needs no arguments."""
    for kind in type(algorithm).__mro__:
        try:
            inspect.signature(kind).bind()
        except TypeError:
            continue
        return kind()
    return None


def _differs(setting: Any, default: Any) -> bool:
    if setting is None:
        return False
    return bool(cloudpickle.dumps(setting) != cloudpickle.dumps(default))
