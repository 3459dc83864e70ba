"""A cache of what locations have in common, such as a factorisation."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

from invframe._support.errors import require

Value = TypeVar("Value")


@dataclass(frozen=True)
class _Entry:
    value: Any
    nbytes: int


class Workspace:
    """Keeps the factorisations of a run, so that each is computed once.

    `Inversion.run` makes a workspace and lets it go at the end. Hand one to several runs, and those
    that have the same operator, weights and prior share their work. Runs that differ in any of
    them share nothing, so a workspace changes the time that a run takes and never its result.

    Threads may share a workspace. A pickled one arrives empty.

    Parameters
    ----------
    capacity : float
        The size limit in bytes. Beyond it, the least recently used entries are dropped.

    Examples
    --------
    >>> import numpy as np
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit
    >>> from invframe.optimizers import Direct
    >>> inversion = Inversion(np.diag([1.0, 2.0]), Misfit(L2()), Direct())
    >>> workspace = Workspace()
    >>> first = inversion.run([1.0, 4.0], workspace=workspace)
    >>> kept = len(workspace)
    >>> second = inversion.run([3.0, 2.0], workspace=workspace)
    >>> len(workspace) == kept
    True
    """

    def __init__(self, capacity: float = 400e6) -> None:
        require(capacity >= 0, f"A workspace's capacity is a number of bytes, not {capacity}.")
        self.capacity = capacity
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._builders: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def __bool__(self) -> bool:
        return True  # an empty workspace is still one to use

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.capacity,)

    def __repr__(self) -> str:
        return f"Workspace({len(self)} entries, {self.nbytes / 1e6:.1f} MB)"

    @property
    def nbytes(self) -> int:
        """The size of the cached arrays, in bytes."""
        return sum(entry.nbytes for entry in list(self._entries.values()))

    def keep(self, key: Hashable, build: Callable[[], Value]) -> Value:
        """The value that is kept under a key. It is built on first use.

        Parameters
        ----------
        key : hashable
            Everything that the value depends on. `Factorisation.keep` makes such a
            key for whatever follows from the normal equations.
        build : function
            Returns an array or a tuple of arrays, which nobody may change afterwards.
        """
        with self._lock:
            builder = self._builders.setdefault(key, threading.Lock())
        # A thread that wants the same value waits here. Other values are not held up.
        with builder:
            entry = self._find(key)
            if entry is None:
                value = build()
                entry = _Entry(value, _size_of(value))
                self._add(key, entry)
        return entry.value

    def _find(self, key: Hashable) -> _Entry | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key]

    def _add(self, key: Hashable, entry: _Entry) -> None:
        with self._lock:
            self._entries[key] = entry
            while len(self._entries) > 1 and self.nbytes > self.capacity:
                oldest, _ = self._entries.popitem(last=False)
                self._builders.pop(oldest, None)


def _size_of(value: Any) -> int:
    parts = value if isinstance(value, tuple) else (value,)
    return sum(getattr(part, "nbytes", 0) for part in parts)
