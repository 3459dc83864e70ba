"""A store for what all locations share, such as a factorisation, so that it is made once."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")

_CAPACITY_BYTES = 400e6
_entries: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
# Held while building, so that a second thread waits for the first one's result.
_lock = threading.RLock()


def shared(build: Callable[[], Value], *key: object) -> Value:
    """The value stored under `key`, built on first use. Arrays in the key count by content.

    The value is an array or a tuple of arrays. The least recently used ones are dropped once the
    store holds 400 MB.
    """
    digest = hashlib.blake2b(digest_size=16)
    for part in key:
        digest.update(repr(part.shape if isinstance(part, np.ndarray) else part).encode())
        if isinstance(part, np.ndarray):
            digest.update(part.tobytes())
    name = digest.digest()
    with _lock:
        if name not in _entries:
            value = build()
            parts = value if isinstance(value, tuple) else (value,)
            _entries[name] = value, sum(getattr(part, "nbytes", 0) for part in parts)
        _entries.move_to_end(name)
        while len(_entries) > 1 and sum(size for _, size in _entries.values()) > _CAPACITY_BYTES:
            _entries.popitem(last=False)
        return _entries[name][0]


def clear() -> None:
    """Forget everything, as a benchmark must before it times a first run."""
    with _lock:
        _entries.clear()
